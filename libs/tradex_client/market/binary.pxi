cimport cython

from tradex_core.marketdata.layout cimport LongListingMessage, LongStatusMessage, OrderMessage

cdef dict ACTIONS

@cython.final
cdef class Decoder:
    cdef Streams streams
    cdef public dict symbols
    cdef public bint asks_for_statuses, lacks_symbol
    cpdef decode(self, bytes block)
    cdef read_order(self, symbol, OrderMessage* message)
    cdef read_long(self, bytes block)
    cdef read_status(self, symbol, LongStatusMessage* message)

cdef str listed_symbol(LongListingMessage* message)
cdef add_details(status, LongStatusMessage* message)
