cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from tradex_core.decimals cimport parse_number, shift_left
from tradex_core.memory cimport address_of
from tradex_core.times cimport TimeScanner

cdef int64_t NUMBER_BYTES, EARLIEST_NS

@cython.final
cdef class CellReader:
    cdef uint8_t kinds[64]
    cdef char number[64]
    cdef int64_t columns, needed
    cdef char delimiter
    cdef readonly int64_t line
    cdef TimeScanner times
    cdef char* text
    cdef char* first
    cdef char* last
    @cython.locals(rows=int64_t, at="char*", end="char*", blank="char*")
    cpdef int64_t read(self, bytes text, int64_t length, object table) except -1
    @cython.locals(column=int64_t, start="char*")
    cdef inline char* read_row(self, char* at, int64_t* cell, int64_t room) except NULL nogil
    @cython.locals(value=uint64_t, is_negative=bint, width=int64_t, start="char*")
    cdef inline char* read_plain(self, char* at, int kind, int64_t* cell) noexcept nogil
    @cython.locals(is_quoted=bint)
    cdef char* find_cell(self, char* at) noexcept nogil
    @cython.locals(length=int64_t)
    cdef bint read_any(self, int kind, int64_t* cell) noexcept nogil
    @cython.locals(written=int64_t, has_exponent=bint, is_rounded=bint, digits=int64_t, places=int64_t, wanted=int64_t)
    cdef bint read_number(self, int kind, int64_t length, int64_t* cell) noexcept nogil
    cdef char* refuse(self, int64_t column, bint has_cell) except NULL nogil

cdef bint is_digit(char letter) noexcept nogil
cdef bint is_capital(char letter) noexcept nogil
cdef bint is_line_end(char letter) noexcept nogil
cdef bint is_padding(char letter) noexcept nogil
