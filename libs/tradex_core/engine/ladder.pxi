cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.layout cimport Ladder, Level, Page
from tradex_core.memory cimport Slab

cdef int64_t key_of(int32_t ladder, int64_t price) noexcept nogil

cdef class Ladders:
    cdef tuple slabs
    cdef Ladder* ladders
    cdef Level* levels
    cdef Page* pages
    cdef int32_t* shortcuts
    cdef readonly int32_t levels_used, pages_used
    cdef int32_t free_level, free_page
    @cython.final
    cdef inline int32_t open(self, int32_t ladder, int64_t price) noexcept nogil
    @cython.final
    cdef inline int32_t* shortcut(self, int32_t ladder, int64_t price) noexcept nogil
    @cython.final
    @cython.locals(parent=int32_t)
    cdef int32_t descend(self, int32_t ladder, int64_t price) noexcept nogil
    @cython.final
    cdef inline void close(self, int32_t slot) noexcept nogil
    @cython.final
    cdef void fold(self, Level* closed, int32_t left) noexcept nogil
    @cython.final
    cdef inline void adopt(self, int32_t link, int32_t parent) noexcept nogil
    @cython.final
    cdef int64_t lots_at(self, int32_t ladder, int64_t price) noexcept nogil
    @cython.final
    @cython.locals(lots=int64_t)
    cdef int64_t lots_on(self, int32_t ladder) noexcept nogil
    @cython.final
    cdef int32_t after(self, int32_t level) noexcept nogil
    @cython.final
    cdef inline int32_t first_under(self, int32_t link) noexcept nogil
    @cython.final
    cdef inline int32_t new_level(self, int32_t ladder, int64_t price, int32_t parent) noexcept nogil
    @cython.final
    cdef int32_t branch(self, int32_t link, int32_t level) noexcept nogil
