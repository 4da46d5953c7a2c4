cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.ledger cimport Ledger

@cython.locals(account=int32_t)
cpdef dict save_ledger(Ledger ledger, dict listings=*)
cpdef dict save_listings(Ledger ledger)
@cython.locals(records=bytes)
cpdef restore_ledger(Ledger ledger, dict state)
@cython.locals(count=int64_t, symbol=int32_t)
cdef restore_listings(Ledger ledger, bytes records)
cdef restore_listing_extensions(Ledger ledger, bytes records)
@cython.locals(count=int64_t, account=int32_t)
cdef restore_accounts(Ledger ledger, bytes records)
@cython.locals(index=int64_t)
cdef restore_positions(Ledger ledger, bytes records)
@cython.locals(index=int64_t, extended=int64_t)
cdef restore_orders(Ledger ledger, bytes records, bytes extension_records)
cdef bint has_room(Ledger ledger, int32_t account, int32_t symbol, bint is_extended) noexcept
