cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.checks cimport is_sound_listing, upgrade_listing
from tradex_core.engine.layout cimport Entry
from tradex_core.records cimport Bound, Command, Extension, ListCommand, ListingExtension

include "buckets.pxi"
include "index.pxi"
include "risk.pxi"
include "ladder.pxi"
include "orders.pxi"
include "curves.pxi"
include "books.pxi"
include "validation.pxi"
include "auction.pxi"
include "stops.pxi"
include "matching.pxi"
include "budgets.pxi"
include "operations.pxi"
include "recorded.pxi"

@cython.final
cdef class Engine:
    cdef readonly Books books
    cdef readonly Orders orders
    cdef Validation validation
    cdef Matching matching
    cdef Budgets budgets
    cdef Auction auction
    cdef Operations operations
    cdef Recorded recorded
    cdef bint follows_extension
    cdef Extension extension, no_extension
    cdef Bound bound
    cdef void apply(self, Command* command) noexcept nogil
    cdef inline int apply_order(self, Command* command, bint has_options) noexcept nogil
    @cython.locals(is_in_auction=bint, slot=int32_t)
    cdef inline int apply_unusual(self, Command* command, bint has_options) noexcept nogil
    cdef void expect(self, Command* commands, int64_t count) noexcept nogil
    cdef inline bint is_for_a_book(self, Command* command) noexcept nogil
    cdef void operate(self, Command* command) noexcept nogil
    cdef void set_rules(self, int64_t version) noexcept nogil
    cdef void operate_book(self, Command* command, int32_t symbol) noexcept nogil
    @cython.locals(malformed=bint, is_extended=bint, refusal=int)
    cdef inline int place(self, Command* command, bint has_options) noexcept nogil
    cdef void enter_bounded(self, Entry* entry) noexcept nogil
    cdef inline int check(self, Entry* entry, int refusal, bint malformed, int64_t open_before) noexcept nogil
    cdef inline bint needs_room(self, Entry* entry) noexcept nogil
    cdef inline int change(self, Command* command) noexcept nogil
    @cython.locals(ceiling=int64_t)
    cdef int amend(self, int32_t slot, Command* command) noexcept nogil
    cdef int reduce(self, int32_t slot, Entry* entry, Command* command, bint malformed) noexcept nogil
    cdef void list_symbol(self, ListCommand* command) noexcept nogil
    cpdef apply_record(self, bytes record)

cdef bint changes_type(Command* command, Entry* order) noexcept nogil

include "columns.pxi"
