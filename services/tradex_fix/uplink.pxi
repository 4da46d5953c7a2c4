cimport cython
from libc.stdint cimport int64_t

from tradex_client.link cimport SoupLink, now_s
from tradex_fix.codec cimport Buffer
from tradex_fix.compiled cimport Progress
from tradex_fix.compiled cimport encode_tickets

cdef int64_t READS_AT_ONCE, FULL_READ

@cython.final
cdef class Uplink:
    cdef readonly str address, key
    cdef str exchange_session
    cdef Flow flow
    cdef Answers answers
    cdef Progress progress
    cdef SoupLink link
    cdef object inquiry
    cdef Buffer packets
    cdef bytes unread
    cdef int64_t next_report_at_login, failures
    cdef bint is_resumed, has_sent
    cdef double retry_s
    cpdef bint is_current(self) noexcept
    cpdef tuple interest(self)
    cpdef close(self)
    cpdef bint step(self) except -1
    cpdef submit(self)
    cdef dial(self, str name, int64_t next_seq)
    @cython.locals(reports=bytes)
    cdef bint read_reports(self, SoupLink link) except -1
    @cython.locals(at=int64_t)
    cdef apply(self, bytes reports)
    cdef bint resume(self, str name, int64_t next_seq) except -1
    cdef skip_to(self, str name, int64_t next_seq)
