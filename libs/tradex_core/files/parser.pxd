cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from tradex_core.decimals cimport parse_number
from tradex_core.files.names cimport Names
from tradex_core.files.scanner cimport Scanner
from tradex_core.records cimport Request

cdef int UNKNOWN, QUICK_DIGITS

@cython.final
cdef class OrderParser:
    cdef readonly object table
    cdef readonly Scanner scanner
    cdef readonly Names accounts
    cdef Names keywords
    cdef uint8_t meanings[128]
    cdef int64_t places[14]
    cdef int64_t width
    cdef char folded[32]
    cdef char mark
    cdef bint has_options, operates, watchful
    cdef readonly int action
    cdef readonly int64_t unread
    cdef int read(self, Request* request) except -1 nogil
    @cython.locals(action=int)
    cdef int read_options(self, Request* request) except -1 nogil
    @cython.locals(market=bint, stop=bint, stopped=bint)
    cdef void read_type(self, Request* request) noexcept nogil
    cdef int read_account(self, Request* request) except -1 nogil
    cdef void refuse(self, Request* request, int field) noexcept nogil
    cdef void spoil(self, Request* request, int field) noexcept nogil
    cdef int64_t length(self, int field) noexcept nogil
    cdef char* start(self, int field) noexcept nogil
    @cython.locals(at=int64_t, whole=int)
    cdef bint copy(self, int field, char* target, int64_t size) noexcept nogil
    @cython.locals(size=int64_t, at=int64_t, letter=char)
    cpdef int keyword(self, int field) noexcept nogil
    cdef int option(self, Request* request, int field) noexcept nogil
    @cython.locals(value=int64_t, at=int64_t, point=int64_t, first=int64_t, places=int64_t)
    cdef int number(self, int field, int64_t* digits) except -1 nogil
    @cython.locals(plain=bytes)
    cdef int unusual_number(self, int field, int64_t* digits) except -1 with gil
    @cython.locals(field=int)
    cpdef dict unread_cells(self)
    cpdef str cell(self, int field)
