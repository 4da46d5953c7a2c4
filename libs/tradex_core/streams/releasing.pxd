cimport cython
from libc.stdint cimport int64_t

from tradex_core.streams.bells cimport Bells
from tradex_core.streams.layout cimport Marks
from tradex_core.streams.ring cimport Ring

cdef void keep(Marks* marks, int64_t position) noexcept nogil
cdef void release(Marks* marks) noexcept nogil

cdef extern from * nogil:
    bint compare_and_swap "__sync_bool_compare_and_swap"(int64_t* word, int64_t old, int64_t new)
