cimport cython

from tradex_core.records cimport Listing

@cython.locals(index=int)
cdef bint is_sound_listing(Listing* rules) noexcept nogil
cdef void move_limits(Listing* rules) noexcept nogil
