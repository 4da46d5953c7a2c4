cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from tradex_core.engine.checks cimport use_units
from tradex_core.files.printer cimport count_digits, put_digits
from tradex_core.marketdata.layout cimport LongListingMessage, LongStatusMessage, OrderMessage, Quote, Top
from tradex_core.memory cimport Slab, address_of
from tradex_core.records cimport Event, Listing, ListingExtension, StatusEvent

cdef int64_t JSON_MESSAGE_BYTES
cdef uint64_t BILLION

cdef int64_t seq_on(int topic, Event* event) noexcept nogil
cdef int kind_of(Event* event) noexcept nogil

@cython.final
cdef class JsonWriter:
    cdef Slab slab
    cdef char* at
    cdef Listing* first
    cdef Listing* listing
    cdef Listing converted
    cdef char symbol[64]
    cdef int64_t symbol_size
    @cython.locals(index=int64_t, name="const char*")
    cdef void begin(self, Listing* listing) noexcept nogil
    cdef int64_t finish(self) noexcept nogil
    cdef void message(self, int topic, Event* event) noexcept nogil
    cdef void trade(self, Event* event) noexcept nogil
    cdef void book_change(self, int topic, Event* event) noexcept nogil
    cdef void status(self, StatusEvent* event) noexcept nogil
    cdef void status_details(self, StatusEvent* event) noexcept nogil
    cdef void quote(self, Quote* quote) noexcept nogil
    cdef void top(self, const char* key, Top* top) noexcept nogil
    cdef void row(self, int64_t ticks, int64_t lots, int64_t last) noexcept nogil
    cdef void open(self, int64_t time_ns, int32_t units) noexcept nogil
    cdef void price(self, const char* key, int64_t ticks) noexcept nogil
    @cython.locals(step=uint64_t, low=uint64_t, middle=uint64_t, cross=uint64_t, high=uint64_t)
    cdef void quantity(self, const char* key, uint64_t lots) noexcept nogil
    cdef void long_decimal(self, uint64_t high, uint64_t low, int64_t places) noexcept nogil
    cdef void decimal(self, uint64_t digits, int64_t places) noexcept nogil
    cdef void digits(self, uint64_t value, int64_t width, int64_t places) noexcept nogil
    cdef void integer(self, const char* key, uint64_t value) noexcept nogil
    cdef inline void text(self, const char* text) noexcept nogil
    @cython.locals(count=int64_t, index=int64_t)
    cpdef bytes encode(self, int topic, bytes events, object listing)

cdef const char* whole_symbol(Listing* listing) noexcept nogil
cdef int64_t symbol_length(Listing* listing) noexcept nogil
cdef Listing* in_units_of(Listing* first, int32_t units, Listing* room) noexcept nogil
@cython.locals(product=int64_t)
cdef int64_t digits_of_sum(int64_t lots, Listing* listing) noexcept nogil
@cython.locals(index=int)
cdef void put_big_endian(char* target, uint64_t value, int size) noexcept nogil
cdef void put_header(char* packet, const char* session, uint64_t first, int64_t count) noexcept nogil
@cython.locals(size=int64_t, start="char*")
cdef int64_t put_block(char* block, Event* event, Listing* listing, ListingExtension* extension, int format) noexcept nogil
cdef void fill_order(OrderMessage* message, Event* event, Listing* listing) noexcept nogil
@cython.locals(is_later_phase=bint)
cdef void fill_status(LongStatusMessage* message, StatusEvent* event, Listing* listing) noexcept nogil
cdef void fill_details(LongStatusMessage* message, StatusEvent* event, Listing* listing) noexcept nogil
cdef void fill_terms(LongListingMessage* message, Listing* listing, ListingExtension* extension) noexcept nogil
@cython.locals(size=int64_t, count=int64_t, index=int64_t, padded=bytes, start="char*")
cpdef bytes encode_packet(bytes session, uint64_t first, bytes events, object segment, int format)
