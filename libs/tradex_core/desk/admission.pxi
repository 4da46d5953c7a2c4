cimport cython
from libc.stdint cimport int32_t

from tradex_core.engine.checks cimport is_asset, is_sound_extension, is_sound_rates, upgrade_listing
from tradex_core.records cimport Command, ListCommand

cdef bint counts_toward_rate(Command* command) noexcept nogil
cdef void admit_command(OrderStore store, Command* command) noexcept nogil
cdef void admit_operation(OrderStore store, Command* command) noexcept nogil
@cython.locals(slot=int32_t, account=int32_t)
cdef void begin_money(OrderStore store) noexcept nogil
cdef bint is_about_money(OrderStore store, Command* command) noexcept nogil
cdef int judge_operation(OrderStore store, Command* command) noexcept nogil
@cython.locals(is_extended=bint, is_named=bint, is_next=bint, is_sound=bint)
cdef bint can_admit(OrderStore store, Command* command) noexcept nogil
cdef bint has_sound_terms(OrderStore store, ListCommand* command) noexcept nogil
