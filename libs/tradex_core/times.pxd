cimport cython
from libc.stdint cimport int64_t

cdef int64_t SECOND_NS, DAY_NS, LAST_DAY

@cython.final
cdef class TimeScanner:
    cdef const char* at
    cdef const char* end
    cdef int64_t width
    cdef readonly int64_t time_ns
    cdef readonly bint has_date, has_time, has_zone, is_ambiguous
    cdef bint read(self, const char* text, int64_t length) noexcept nogil
    @cython.locals(first=int64_t, second=int64_t, third=int64_t, mark=char, is_year_first=bint)
    cdef bint read_date(self) noexcept nogil
    @cython.locals(days=int64_t)
    cdef bint set_date(self, int64_t year, int64_t month, int64_t day) noexcept nogil
    @cython.locals(hour=int64_t, minute=int64_t, second=int64_t, fraction_ns=int64_t, has_colon=bint)
    cdef bint read_time(self) noexcept nogil
    @cython.locals(value=int64_t)
    cdef int64_t read_fraction(self) noexcept nogil
    cdef int64_t read_half_day(self, int64_t hour) noexcept nogil
    @cython.locals(sign=int64_t, hours=int64_t, minutes=int64_t)
    cdef bint read_zone(self) noexcept nogil
    @cython.locals(value=int64_t)
    cdef int64_t digits(self, int64_t most) noexcept nogil
    @cython.locals(size=int64_t, index=int64_t)
    cdef bint skip(self, const char* word) noexcept nogil
    cdef inline char peek(self) noexcept nogil

cdef int64_t days_before(int64_t year, int64_t month) noexcept nogil
@cython.locals(scanner=TimeScanner, text=bytes)
cdef object read_zoned(str name, str given)
