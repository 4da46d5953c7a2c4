cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_client.link cimport SoupLink, now_s, wait
from tradex_core.wire.codec cimport encode_requests

@cython.final
cdef class Session:
    cdef readonly object address, name, trouble
    cdef readonly uint64_t sender, next_number, answered
    cdef readonly int64_t next_seq
    cdef readonly bint connected
    cdef readonly int format_version
    cdef public int options
    cdef public int64_t max_in_flight
    cdef public object timeout
    cdef object _key, _look_up, _unanswered, _failure, __weakref__
    cdef bytes _early
    cdef SoupLink _link
    cdef bint _has_logged_in, _unreachable
    cdef int64_t _failures
    cdef double _retry_s, _lost_s
    cpdef uint64_t submit(self, object request, object extension=*) except 0
    cpdef bytes step(self)
    cpdef tuple interest(self)
    cpdef check(self)
    @cython.locals(count=int64_t)
    cdef bytes _enqueue(self, bytes requests, bytes extensions)
    cdef void _write(self, bytes packets)
    cdef bytes _advance(self)
    cdef bytes _read(self, SoupLink link)
    cdef void _resume(self, SoupLink link, str name, object next_seq)
