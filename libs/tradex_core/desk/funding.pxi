cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.decimals cimport count_steps
from tradex_core.desk.layout cimport LiveOrder
from tradex_core.engine.trails cimport first_stop_price
from tradex_core.records cimport Bound, Command, Extension, ExtensionCommand, Listing

cdef int cover_order(OrderStore store, Command* command, ExtensionCommand* extension) noexcept nogil
cdef int cover_amend(
    OrderStore store, int32_t slot, Command* command, ExtensionCommand* extension, bint is_settled
) noexcept nogil
cdef Bound* begin_bound(Command* command, ExtensionCommand* extension) noexcept nogil
cdef bint is_trailing(Extension* fields) noexcept nogil
cdef int64_t first_ceiling(Listing* listing, Command* command, Extension* fields) noexcept nogil
@cython.locals(is_moved=bint)
cdef int64_t next_ceiling(OrderStore store, LiveOrder* order, Command* command, int64_t ceiling) noexcept nogil
@cython.locals(is_valid=bint)
cdef int64_t trail_start(Listing* listing, Extension* fields) noexcept nogil
cdef int64_t add_band(Listing* listing, int64_t price) noexcept nogil
