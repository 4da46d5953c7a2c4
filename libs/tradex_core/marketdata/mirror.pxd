cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.checks cimport is_sound_listing, lot_factor, price_factor, use_units
from tradex_core.engine.engine cimport Orders, ladder_of
from tradex_core.engine.layout cimport Book
from tradex_core.engine.state cimport is_sound
from tradex_core.marketdata.layout cimport Top
from tradex_core.marketdata.messages cimport JsonWriter
from tradex_core.memory cimport Slab, address_of
from tradex_core.records cimport Event, Listing, ListingExtension, StatusEvent
from tradex_core.streams.reader cimport Reader

@cython.final
cdef class Mirror:
    cdef object segment, snapshots
    cdef int stream
    cdef readonly Reader events
    cdef readonly int64_t public_seq, max_symbols
    cdef Orders orders
    cdef Slab book_slab
    cdef Book* books
    cdef Listing* market
    cdef ListingExtension* extensions
    @cython.locals(records=bytes, index=int64_t, symbol=int32_t)
    cpdef restore(self, dict state)
    cdef int apply(self, Event* event) except -1 nogil
    cdef bint can_apply(self, Event* event) noexcept nogil
    cdef int refuse(self) except -1 nogil
    cdef void apply_status(self, Book* book, StatusEvent* event) noexcept nogil
    cdef void apply_terms(self, Book* book, StatusEvent* event) noexcept nogil
    cdef int add(self, int32_t symbol, int side, int64_t price, int64_t shown, int64_t reference) except -1 nogil
    @cython.locals(larger=Orders, symbol=int32_t, side=int, slot=int32_t)
    cdef int grow(self) except -1
    cpdef skip_to(self, int64_t position)
    cdef void read_top(self, int32_t symbol, int side, Top* top) noexcept nogil
    cdef bint moved_top(self, Event* event) noexcept nogil
    @cython.locals(count=int64_t, slot=int32_t, listing="Listing*")
    cpdef bytearray rows(self, JsonWriter writer, int32_t symbol, int side, int64_t levels, bint by_order)
