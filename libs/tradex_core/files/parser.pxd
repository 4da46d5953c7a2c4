cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from tradex_core.decimals cimport parse_number
from tradex_core.files.clock cimport FileClock, TimeColumn
from tradex_core.files.names cimport Names
from tradex_core.files.printer cimport count_digits, put_digits
from tradex_core.files.scanner cimport Scanner
from tradex_core.records cimport Extension, Request
from tradex_core.times cimport DAY_NS
from tradex_core.trading.requests cimport parse_trail

cdef int UNKNOWN, QUICK_DIGITS

@cython.final
cdef class OrderParser:
    cdef readonly object table
    cdef readonly Scanner scanner
    cdef readonly Names accounts
    cdef Names keywords
    cdef uint8_t meanings[512]
    cdef int64_t places[15]
    cdef int64_t width, fewest_cells, watched_count, rows
    cdef int64_t watched[256]
    cdef bint is_term[256]
    cdef readonly FileClock clock
    cdef TimeColumn expiries
    cdef Extension extension
    cdef char symbol[16]
    cdef char long_symbol[32]
    cdef char folded[32]
    cdef char mark
    cdef bint has_options, is_irregular, operates, checks_grouping
    cdef readonly int action
    cdef readonly int64_t unread
    cdef int read(self, Request* request) except -1 nogil
    cdef void supply_names(self, Request* request) noexcept nogil
    @cython.locals(index=int64_t, place=int64_t, matters=bint)
    cdef int check_ignored(self) except -1 nogil
    cdef int read_options(self, Request* request) except -1 nogil
    cdef Extension* extend(self, Request* request) noexcept nogil
    @cython.locals(name=bytes)
    cdef int shorten_symbol(self, Request* request) except -1 with gil
    cdef int read_long_symbol(self, Request* request) except -1 nogil
    @cython.locals(time_ns=int64_t)
    cdef int read_expiry(self, Request* request) except -1 nogil
    @cython.locals(text=bytes)
    cdef int read_percentage(self) except -1 with gil
    cdef int read_trail(self, Request* request) except -1 nogil
    cdef bint is_given(self, int field) noexcept nogil
    cdef void read_type(self, Request* request) noexcept nogil
    cdef void read_other_type(self, Request* request) noexcept nogil
    @cython.locals(market=bint, stop=bint, stopped=bint, trailing=bint, trailed=bint)
    cdef void apply_type(self, Request* request, int kind) noexcept nogil
    cdef int read_account(self, Request* request) except -1 nogil
    cdef void refuse(self, Request* request, int field) noexcept nogil
    cdef void mark_malformed(self, Request* request, int field) noexcept nogil
    cdef int64_t length(self, int field) noexcept nogil
    cdef char* start(self, int field) noexcept nogil
    @cython.locals(at=int64_t, whole=int)
    cdef bint copy(self, int field, char* target, int64_t size) noexcept nogil
    cpdef int keyword(self, int field) noexcept nogil
    @cython.locals(size=int64_t, at=int64_t, letter=char)
    cdef int look_up(self, int64_t place, int field) noexcept nogil
    cdef int option(self, Request* request, int field) noexcept nogil
    @cython.locals(value=int64_t, at=int64_t, point=int64_t, first=int64_t, places=int64_t)
    cdef int number(self, int field, int64_t* digits) except -1 nogil
    @cython.locals(plain=bytes)
    cdef int unusual_number(self, int field, int64_t* digits) except -1 with gil
    @cython.locals(field=int)
    cpdef dict unread_cells(self)
    cpdef str cell(self, int field)
