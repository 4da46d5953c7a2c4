cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.records cimport Request
from tradex_core.trading.orders cimport Order
from tradex_core.trading.requests cimport begin, set_client_order_id, set_order, set_scope, set_target, set_terms

cdef int64_t PREFIX_BYTES

@cython.final
cdef class Listener:
    cdef object callback

cdef class Trader:
    cdef Listener _listener
    cdef int _options
    cdef bytes _prefix
    cdef uint64_t _orders_named
    cdef object __weakref__
    @cython.final
    cdef object _place(self, int side, symbol, quantity, price, tif, stop_price, display_quantity, bint post_only, self_trade, client_order_id)
    @cython.final
    @cython.locals(count=uint64_t, end=int64_t, at=int64_t)
    cdef void _name(self, char* field) noexcept
    cdef object _send(self, Request* request)

@cython.locals(known=Order)
cdef int aim(Request* request, object order) except -1
