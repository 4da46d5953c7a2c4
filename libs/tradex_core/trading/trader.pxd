cimport cython
from libc.stdint cimport int64_t

from tradex_core.records cimport Request
from tradex_core.trading.orders cimport Order
from tradex_core.trading.requests cimport (
    begin, make_extension, set_client_order_id, set_order, set_scope, set_target, set_terms,
)

cdef int64_t PREFIX_BYTES, TURN_ORDERS

@cython.final
cdef class Listener:
    cdef public object callback

cdef class Trader:
    cdef readonly Listener _listener
    cdef int _options
    cdef char _next_name[64]
    cdef int64_t _name_length
    cdef object __weakref__
    @cython.final
    cdef int _begin_order(self, Request* request, int side, object client_order_id) except -1
    @cython.final
    @cython.locals(terms=dict)
    cdef bytes _read_entry(self, Request* request, object entry)
    @cython.final
    cdef void _name_order(self, Request* request) noexcept
    cdef object _send(self, Request* request, bytes extension)

cdef void give_way(int64_t index)
cdef bint is_plain(object entry) except -1
@cython.locals(known=Order)
cdef bytes identify_order(Request* request, object order)
