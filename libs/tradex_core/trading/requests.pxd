cimport cython
from libc.math cimport rint
from libc.stdint cimport int64_t, uint8_t

from tradex_core.decimals cimport parse_number
from tradex_core.records cimport Extension, Request

cdef int UNKNOWN_CODE, NOT_TEXT, SHORT_PLACES
cdef double SHORT_DIGITS
cdef object MARKET_PRICE
cdef bytes BLANK

cdef void begin(Request* request, int kind) noexcept
cdef int set_order(Request* request, object symbol, object quantity, object price, object stop_price) except -1
cdef int set_terms(Request* request, object tif, object display_quantity, object post_only, object self_trade) except -1
@cython.locals(is_long=bint, whole=bytes)
cpdef bytes make_extension(object symbol, object expire_time, object trail)
cdef bint is_long_symbol(object symbol) except -1
@cython.locals(length=Py_ssize_t, source="const char*")
cdef int read_trail(Extension* fields, object trail) except -1
cdef void parse_trail(Extension* fields, const char* text, int64_t length) noexcept nogil
cdef int set_target(Request* request, object order_id, object client_order_id) except -1
cdef int set_scope(Request* request, object symbol, object side) except -1
cdef int set_symbol(Request* request, object symbol) except -1
cdef int set_client_order_id(Request* request, object client_order_id) except -1
@cython.locals(length=Py_ssize_t, at=int64_t, whole=bint, source="const char*")
cdef bint copy_text(char* field, int64_t size, object text, str name) except -1
cdef int code_of(object word, dict codes) except -1
@cython.locals(text=object, length=Py_ssize_t, source="const char*", places=int)
cdef int read_number(object value, int64_t* digits) except -1
@cython.locals(scale=double, scaled=double, places=int)
cdef int read_short_float(double value, int64_t* digits) noexcept
cdef object to_record(Request* request, bytes extension)
