cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.engine cimport Orders, ladder_of
from tradex_core.marketdata.mirror cimport Mirror
from tradex_core.records cimport Event

cdef int64_t EVENTS_AT_ONCE

@cython.final
cdef class Watch:
    cdef Mirror mirror
    cdef int32_t index
    cdef readonly object book
    cdef readonly list changes
    cdef readonly dict idle
    cdef readonly set readers
    cdef readonly int64_t first
    cpdef wake(self)
    @cython.locals(orders=Orders, slot=int32_t)
    cpdef list levels(self, int side, int64_t most)

@cython.final
cdef class Books:
    cdef object segment
    cdef list mirrors, watches
    cdef readonly Watch phases
    cdef int64_t added
    @cython.locals(mirror=Mirror)
    cpdef bint is_behind(self) except -1
    @cython.locals(mirror=Mirror, is_current=bint)
    cpdef bint follow(self) except -1
    @cython.locals(watch=Watch)
    cdef take(self, Mirror mirror, int64_t count)
    @cython.locals(is_new=bint)
    cdef note(self, Watch watch, Event* event)
    @cython.locals(watch=Watch)
    cdef jump(self, Mirror mirror)
    @cython.locals(mirror=Mirror, index=int64_t)
    cpdef set find_phases(self)

cpdef int64_t count_changes(Watch watch) except -1
