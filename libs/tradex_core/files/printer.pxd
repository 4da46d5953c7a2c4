cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from tradex_core.memory cimport Slab

cdef int64_t BUFFER_BYTES, ROW_BYTES, STAMP_BYTES
cdef bytes DIGIT_PAIRS
cdef const char* PAIRS

@cython.final
cdef class Printer:
    cdef object sink
    cdef Slab slab
    cdef char* at
    cdef char* limit
    cdef int64_t millisecond, second
    cdef char stamp[24]
    cdef uint8_t risks[256]
    cdef void word(self, const char* text, int64_t length) noexcept nogil
    @cython.locals(length=int64_t, risks=uint8_t, at="char*")
    cdef int text(self, const char* field, int64_t size) except -1 nogil
    cdef int symbol(self, const char* name, const char* long_symbol) except -1 nogil
    @cython.locals(cell=bytes)
    cdef int any_text(self, str text) except -1
    @cython.locals(value=uint64_t, at="char*", width=int64_t)
    cdef void number(self, int64_t digits, int64_t places, int64_t least_places) noexcept nogil
    @cython.locals(millisecond=int64_t, second=int64_t)
    cdef int time(self, int64_t time_ns) except -1 nogil
    @cython.locals(text=bytes)
    cdef int start_second(self, int64_t second) except -1 with gil
    cdef int end_row(self) except -1 nogil
    cpdef flush(self)

@cython.locals(width=int64_t, bound=uint64_t)
cdef int64_t count_digits(uint64_t value) noexcept nogil
cdef uint64_t put_digits(char* end, uint64_t value, int64_t count) noexcept nogil
