cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.checks cimport is_asset, is_sound_extension, is_sound_rates

@cython.locals(account=int32_t)
cpdef dict save_store(OrderStore store, dict listings=*)
cpdef dict save_listings(OrderStore store)
@cython.locals(records=bytes)
cpdef restore_store(OrderStore store, dict state)
@cython.locals(count=int64_t, symbol=int32_t)
cdef restore_listings(OrderStore store, bytes records, bytes first_records, bytes terms, bytes first_terms)
@cython.locals(count=int64_t, account=int32_t)
cdef restore_accounts(OrderStore store, bytes records)
@cython.locals(index=int64_t, is_named=bint)
cdef restore_balances(OrderStore store, bytes records)
@cython.locals(index=int64_t)
cdef restore_transfers(OrderStore store, bytes records)
@cython.locals(index=int64_t)
cdef restore_positions(OrderStore store, bytes records)
@cython.locals(index=int64_t, extended=int64_t, funded=int64_t)
cdef restore_orders(OrderStore store, bytes records, bytes extension_records, bytes hold_records)
cdef bint is_known(OrderStore store, int32_t account, int32_t symbol) noexcept
