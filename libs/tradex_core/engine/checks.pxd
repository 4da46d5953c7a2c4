cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.decimals cimport count_steps
from tradex_core.records cimport FeeRates, Listing, ListingExtension

cdef int64_t MAX_REVISIONS

cdef bint is_sound_listing(Listing* rules) noexcept nogil
@cython.locals(index=int)
cdef bint is_sound_extension(ListingExtension* terms) noexcept nogil
cdef bint is_sound_rates(FeeRates* rates) noexcept nogil
cdef bint is_asset(const char* name) noexcept nogil
cdef bint has_other_assets(ListingExtension* old, ListingExtension* new) noexcept nogil
cdef bint is_printable(const char* text, int size) noexcept nogil
@cython.locals(price=int64_t, quantity=int64_t)
cdef void use_units(Listing* listing, int32_t units) noexcept nogil
cdef int64_t price_factor(Listing* old, Listing* terms) noexcept nogil
cdef int64_t lot_factor(Listing* old, Listing* terms) noexcept nogil
cdef void revise_listing(Listing* rules, Listing* terms) noexcept nogil
cdef void upgrade_listing(Listing* rules) noexcept nogil
cdef void move_limits(Listing* rules) noexcept nogil
