cimport cython
from libc.stdint cimport int64_t, uint64_t

cdef uint64_t SLOTS

@cython.final
cdef class DecimalCache:
    cdef int64_t digits[8191]
    cdef int places[8191]
    cdef list values
    @cython.locals(slot=Py_ssize_t)
    cdef inline object get(self, int64_t digits, int places)

cdef DecimalCache PRICES, QUANTITIES

cdef object price_of(int64_t digits, int places)
cdef object quantity_of(int64_t digits, int places)
cdef object named(object kind, tuple fields)
