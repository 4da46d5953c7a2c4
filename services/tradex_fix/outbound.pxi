cimport cython
from libc.stdint cimport int64_t

from tradex_fix.codec cimport Buffer
from tradex_fix.codec cimport Writer, write_message

cdef int64_t BACKLOG_BYTES
cdef bytes POSSIBLE_RESEND

@cython.final
cdef class Outbound:
    cdef readonly SessionStore store
    cdef readonly Progress progress
    cdef readonly str account, comp_id
    cdef readonly Transcript transcript
    cdef readonly Dialect dialect
    cdef bytes comp_ids
    cdef Buffer output, rewritten
    cdef Writer header
    cdef int64_t replay_first, replay_stop
    cdef public bint may_repeat
    cdef readonly int64_t sent_count, resent_count
    cpdef bint is_full(self) noexcept
    cpdef bint is_congested(self) noexcept
    cpdef send_encoded(self, int kind, bytes fields)
    @cython.locals(encoded=bytes)
    cpdef announce(self, int kind, object fields, bytes route=*)
    @cython.locals(flagged=bytes)
    cdef int deliver(self, int kind, const char* body, int64_t size) except -1
    @cython.locals(body=bytes)
    cpdef bint step(self) except -1
    @cython.locals(body=bytes, seq=int64_t)
    cdef replay_some(self)
    @cython.locals(fields=bytes)
    cdef fill_gap(self, int64_t first, int64_t stop)
    cdef int number(self, int kind, const char* body, int64_t size, bint is_kept) except -1
    @cython.locals(rewriter=Rewriter, header=Writer, now_ns=int64_t)
    cdef int64_t write(self, int kind, int64_t seq, const char* body, int64_t size, int64_t first_sent_ns) except -1
