cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from tradex_core.desk.layout cimport AccountState, LiveOrder, Position, Totals
from tradex_core.engine.checks cimport has_other_assets, is_sound_listing, lot_factor, price_factor, revise_listing
from tradex_core.engine.heap cimport SlotHeap
from tradex_core.memory cimport Slab, address_of
from tradex_core.records cimport (
    Bound, Command, Event, Extension, ListCommand, Listing, ListingExtension, StatusEvent,
)

cdef int LINKS

@cython.final
cdef class OrderStore:
    cdef readonly int64_t max_symbols, max_accounts, capacity
    cdef public int groups
    cdef readonly object market, first_market, market_extensions, first_market_extensions
    cdef Slab account_slab, order_slab, position_slab
    cdef Listing* listings
    cdef Listing* first_listings
    cdef ListingExtension* listing_extensions
    cdef ListingExtension* first_extensions
    cdef AccountState* accounts
    cdef LiveOrder* orders
    cdef Position* positions
    cdef Index by_symbol, by_long_symbol, by_id, by_client_id, by_holding
    cdef Extensions extensions
    cdef readonly Ledger ledger
    cdef SlotHeap expiries, interruptions
    cdef Extension extension
    cdef Bound bound
    cdef bint follows_extension
    cdef Totals totals
    cdef readonly int32_t order_count, position_count
    cdef int32_t orders_used, free_order
    cdef ListingExtension* extension_for(self, ListCommand* command) noexcept nogil
    cdef inline bint has_money(self) noexcept nogil
    cdef int64_t next_due_ns(self) noexcept nogil
    cdef bint can_list(self, Listing* listing) noexcept nogil
    cdef inline int check_room(self, int32_t account, int32_t symbol, bint is_extended) noexcept nogil
    cdef void add_listing(self, int32_t symbol, Listing* listing, Listing* as_listed) noexcept nogil
    cdef void note_status(self, StatusEvent* status) noexcept nogil
    cdef void await_auction_end(self, int32_t symbol) noexcept nogil
    @cython.locals(slot=int32_t, is_unlinked=bint)
    cdef void change_terms(self, int32_t symbol, Listing* terms, ListingExtension* extension) noexcept nogil
    cdef void rescale_orders(self, int32_t account, int32_t symbol, int64_t prices, int64_t lots) noexcept nogil
    cdef int32_t find_long_symbol(self, const char* name) noexcept nogil
    cdef inline int32_t find_symbol(self, const char* name) noexcept nogil
    cdef inline int32_t find_order(self, int64_t order_id) noexcept nogil
    cdef inline int32_t find_funded_order(self, Command* command) noexcept nogil
    cdef int32_t find_named(self, int32_t account, const char* client_order_id, int32_t after) noexcept nogil
    cdef void prefetch_named(self, int32_t account, const char* client_order_id) noexcept nogil
    cdef inline int32_t find_position(self, int32_t account, int32_t symbol) noexcept nogil
    cdef int32_t open_position(self, int32_t account, int32_t symbol) noexcept nogil
    cdef void open_order(self, Command* command) noexcept nogil
    cdef inline int32_t take_slot(self) noexcept nogil
    cdef void file_order(self, int32_t slot) noexcept nogil
    cdef inline void fill_order(self, int32_t slot, Event* trade, bint is_resting) noexcept nogil
    cdef void amend_order(self, int32_t slot, int64_t quantity, int64_t price) noexcept nogil
    cdef void end_amend(self, Command* command) noexcept nogil
    cdef void close_order(self, int32_t slot) noexcept nogil
