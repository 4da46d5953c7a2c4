cimport cython

from tradex_client.market.streams cimport Streams
from tradex_client.market.values cimport named, price_of, quantity_of
from tradex_core.marketdata.layout cimport ListingMessage, OrderMessage, StatusMessage

cdef dict ACTIONS

@cython.final
cdef class Decoder:
    cdef Streams streams
    cdef public dict symbols
    cpdef decode(self, bytes block)
    cdef read_order(self, symbol, OrderMessage* message)
    cdef read_status(self, symbol, StatusMessage* message)

cdef str listed_symbol(ListingMessage* message)
