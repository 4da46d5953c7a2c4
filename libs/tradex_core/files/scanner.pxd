cimport cython
from libc.stdint cimport int64_t, uint8_t

cdef int64_t ROW_LIMIT, COLUMN_LIMIT

@cython.final
cdef class Scanner:
    cdef object blocks, fail
    cdef bytearray buffer
    cdef char* at
    cdef char* end
    cdef bint drained, refilled
    cdef readonly char separator
    cdef uint8_t stops[256]
    cdef uint8_t is_text[256]
    cdef int64_t width, first_line, next_line, count
    cdef readonly int64_t line, hidden_rows, first_hidden_line
    cdef char* starts[257]
    cdef int64_t lengths[257]
    cdef int advance(self) except -1 nogil
    cdef refill(self)
    @cython.locals(at="char*", start="char*", stop="char*", closing="char*", count=int64_t, filled=int64_t)
    cdef void split(self) noexcept nogil
    @cython.locals(at="char*", separators=int64_t)
    cdef void skip_comment(self) noexcept nogil
    cdef bint is_blank(self, char letter) noexcept nogil
    @cython.locals(at="char*", after="char*")
    cdef char* closing_quote(self, char* opening) noexcept nogil
    @cython.locals(at="char*", target="char*")
    cdef char* unquote(self, char* opening, char* closing) noexcept nogil
    @cython.locals(end="char*", is_last=bint)
    cdef char* end_of_value(self, char* start, char* mark, int64_t column) noexcept nogil
    @cython.locals(spaced=bint)
    cdef bint opens_comment(self, char* start, char* mark, int64_t column, bint is_last) noexcept nogil
    cdef int64_t keep(self, int64_t column, char* start, char* stop) noexcept nogil
    cdef void end_line(self, char* at) noexcept nogil
    cpdef str cell(self, int64_t column)

cdef bint is_line_end(char letter) noexcept nogil
cdef bint is_hard_space(char* at) noexcept nogil
