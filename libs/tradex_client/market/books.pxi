cimport cython

cdef object ADD, SUBTRACT, ZERO

@cython.final
cdef class PriceLevel:
    cdef object price, quantity, orders
    cdef object view(self)

@cython.final
cdef class BookSide:
    cdef bint is_bids
    cdef dict levels, orders
    cdef list prices
    @cython.locals(level=PriceLevel)
    cdef object view(self, price)
    cdef object best(self)
    @cython.locals(level=PriceLevel)
    cdef PriceLevel open_level(self, price)
    cdef remove_level(self, price)
    cdef set_level(self, price, quantity, orders)
    @cython.locals(old=tuple)
    cdef PriceLevel set_order(self, price, quantity, reference)

@cython.final
cdef class SymbolCopy:
    cdef readonly object symbol
    cdef public dict seqs
    cdef BookSide bids, asks
    cdef object last_status, last_price, traded_ns
    cdef bint gives_depth, gives_orders, gives_quotes, gives_status
    cdef BookSide side(self, name)
    cpdef list apply(self, message)
    cdef list note_trade(self, trade)
    cdef list change_level(self, update)
    cdef list change_order(self, update)
    cdef list execute(self, update)
    cdef object quote(self, time_ns)

cdef tuple fields_of(update)
