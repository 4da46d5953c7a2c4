cimport cython
from libc.stdint cimport int64_t

cdef int64_t MAX_EXPONENT

@cython.locals(at=int64_t, value=int64_t, places=int64_t, zeros=int64_t, seen=bint, point=bint)
cdef int parse_number(const char* text, int64_t length, int64_t* digits) noexcept nogil
@cython.locals(at=int64_t, exponent=int64_t)
cdef int64_t parse_exponent(const char* text, int64_t length) noexcept nogil
cdef int64_t shift_left(int64_t value, int64_t places) noexcept nogil
cdef int64_t count_steps(int64_t digits, int places, int64_t step_digits, int step_places) noexcept nogil
@cython.locals(digits=int64_t, encoded=bytes)
cpdef tuple split_decimal(str text)
