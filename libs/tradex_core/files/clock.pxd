cimport cython
from libc.stdint cimport int64_t

from tradex_core.decimals cimport parse_number, shift_left
from tradex_core.files.scanner cimport Scanner
from tradex_core.times cimport DAY_NS, TimeScanner

cdef int64_t UNREADABLE

@cython.final
cdef class TimeColumn:
    cdef TimeScanner text
    cdef object table
    cdef Scanner scanner
    cdef readonly int64_t place
    cdef int unit_places, largest_unit
    cdef bint is_time_of_day, is_date, has_noted_zone
    @cython.locals(length=int64_t, cell="char*", time_ns=int64_t)
    cdef int64_t read(self) except -2 nogil
    @cython.locals(digits=int64_t, places=int)
    cdef int64_t read_number(self, const char* cell, int64_t length) except -2 nogil
    cdef int choose_unit(self, int64_t digits, int places) except -1 with gil
    cdef int note_zone(self) except -1 with gil

@cython.final
cdef class FileClock:
    cdef TimeColumn column
    cdef Scanner scanner
    cdef readonly int64_t now_ns
    cdef int64_t late_rows, first_late_line
    @cython.locals(time_ns=int64_t)
    cdef int tick(self) except -1 nogil
    @cython.locals(time_ns=int64_t)
    cdef int64_t on_present_day(self, int64_t since_midnight_ns) noexcept nogil

@cython.locals(text=TimeScanner, encoded=bytes)
cpdef str fault_of(str cell)
