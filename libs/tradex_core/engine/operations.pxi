cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.checks cimport (
    has_other_assets, is_sound_listing, lot_factor, move_limits, price_factor, revise_listing,
)
from tradex_core.engine.layout cimport Entry
from tradex_core.records cimport Listing, ListingExtension, PhaseCommand

@cython.final
cdef class Operations:
    cdef Matching matching
    cdef Auction auction
    cdef Books books
    cdef Orders orders
    cdef void pass_time(self, bint only_expires) noexcept nogil
    @cython.locals(is_closing=bint)
    cdef void set_phase(self, PhaseCommand* change) noexcept nogil
    cdef void enter_phase(self, int phase, bint is_closing) noexcept nogil
    cdef void cancel_all(self, int reason) noexcept nogil
    cdef void end_day(self) noexcept nogil
    cdef void change_terms(self, Listing* terms, ListingExtension* extension) noexcept nogil
    cdef bint can_rescale(self, Listing* terms, int64_t prices, int64_t lots) noexcept nogil
    cdef void cancel_misfits(self, Listing* terms, int64_t prices, int64_t lots) noexcept nogil

@cython.locals(distance=int64_t)
cdef bint fits_tick(Listing* terms, Entry* entry, int64_t factor) noexcept nogil
cdef bint fits_lot(Listing* terms, Entry* entry, int64_t factor) noexcept nogil
cdef bint is_whole(int64_t count, int64_t factor, int64_t step, int64_t most) noexcept nogil
cdef bint is_beyond_limits(Listing* rules, Entry* entry, int64_t factor) noexcept nogil
