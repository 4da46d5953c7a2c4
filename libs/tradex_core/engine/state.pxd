cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.checks cimport is_sound_listing
from tradex_core.engine.engine cimport Books, Risk
from tradex_core.engine.layout cimport Entry

cpdef dict save_books(Books books)
@cython.locals(records=bytes, index=int64_t, count=int64_t)
cpdef restore_books(Books books, dict state)
@cython.locals(slot=int32_t)
cdef dict save_risk(Risk risk)
@cython.locals(limits=bytes, records=bytes, index=int64_t)
cdef restore_risk(Risk risk, dict state)
cdef bint is_sound(Entry* entry, int32_t symbols) noexcept nogil
@cython.locals(is_trailing=bint)
cdef bint has_sound_options(Entry* entry) noexcept nogil
