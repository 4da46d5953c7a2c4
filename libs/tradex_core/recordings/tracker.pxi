cimport cython

from tradex_core.recordings.layout cimport Message

@cython.final
cdef class Tracker:
    cdef readonly RecordedBook book
    cdef Orders orders
    cdef Executions executions
    cdef bint is_in_first_snapshot, marks_events
    cdef inline int check(self, Message* message) except -1 nogil
    @cython.locals(is_other_symbol=bint, is_snapshot=bint, is_later=bint, prepares=bint)
    cdef inline int follow(self, Message* message) except -1 nogil
    cdef inline int change(self, Message* message) except -1 nogil
    cdef void end_unmarked_event(self) noexcept nogil
    @cython.locals(phase=int)
    cdef inline void settle_phase(self) noexcept nogil
