from libc.stdint cimport int64_t

from tradex_core.outbox cimport Outbox
from tradex_core.streams.bells cimport EVERYONE, Bells
from tradex_core.streams.ring cimport Ring

cdef int64_t YIELDS_BEFORE_PAUSE, PAUSE_US

cdef class Publisher(Outbox):
    cdef readonly Ring ring
    cdef Bells bells
    cdef public object on_stall
    cdef int64_t room(self) noexcept nogil
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
    cdef void stall(self, int64_t attempt) noexcept nogil
    cdef void call_on_stall(self) noexcept nogil
