cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.auction cimport Auction
from tradex_core.engine.books cimport Books
from tradex_core.engine.checks cimport (
    can_rest, check_order, check_phase, is_outside_limits, is_sound_listing, is_valid_size, move_limits,
)
from tradex_core.engine.layout cimport Entry
from tradex_core.engine.matching cimport Matching
from tradex_core.engine.orders cimport Orders
from tradex_core.records cimport Command, Listing

@cython.final
cdef class Engine:
    cdef readonly Books books
    cdef readonly Orders orders
    cdef Matching matching
    cdef Auction auction
    cdef void apply(self, Command* command) noexcept nogil
    cdef void apply_to_all(self, Command* command) noexcept nogil
    cdef void apply_to_book(self, Command* command) noexcept nogil
    cdef void reject_if(self, int reason, Command* command) noexcept nogil
    cdef int place(self, Command* command) noexcept nogil
    cdef int check(self, Entry* entry, Command* command, bint malformed) noexcept nogil
    cdef bint needs_room(self, Entry* entry) noexcept nogil
    cdef int change(self, Command* command) noexcept nogil
    cdef int amend(self, int32_t slot, Command* command) noexcept nogil
    cdef int reduce(self, int32_t slot, Entry* entry, Command* command, bint malformed) noexcept nogil
    cdef void list_symbol(self, Listing* listing) noexcept nogil
    cdef void set_phase(self, int phase) noexcept nogil
    cdef void update_indicative_price(self) noexcept nogil
    cdef void end_day(self) noexcept nogil
    cpdef apply_record(self, bytes record)

cdef bint changes_type(Command* command, Entry* order) noexcept nogil
