cimport cython
from libc.stdint cimport uint64_t

cdef int INTEGER_DIGITS, DECIMAL_DIGITS

@cython.final
cdef class Scanner:
    cdef const char* at
    cdef const char* end
    cdef uint64_t digits
    cdef bint has_failed
    @cython.locals(is_depth=bint, is_trades=bint, opening="const char*", opening_size=Py_ssize_t, messages=list)
    cdef list array(self, str topic)
    cdef object level(self, str symbol, uint64_t seq, uint64_t time_ns)
    cdef object trade(self, str symbol, uint64_t seq, uint64_t time_ns)
    cdef object order(self, str symbol, uint64_t seq, uint64_t time_ns)
    @cython.locals(start="const char*")
    cdef str symbol(self)
    cdef inline str side(self)
    cdef inline str action(self)
    cdef inline object price(self)
    cdef inline object quantity(self)
    cdef inline int decimal(self) noexcept
    cdef inline uint64_t integer(self) noexcept
    @cython.locals(digits=uint64_t, count=int)
    cdef inline int add_digits(self, Py_ssize_t most) noexcept
    cdef inline void expect(self, const char* text) noexcept
    cdef inline bint skip(self, const char* text) noexcept
    cdef inline bint skip_bytes(self, const char* text, Py_ssize_t size) noexcept

cpdef list read_messages(str topic, bytes frame)
cpdef list read_directly(str topic, bytes frame)
