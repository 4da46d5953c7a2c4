cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.desk cimport OrderStore
from tradex_core.engine.engine cimport Books
from tradex_core.engine.invariants cimport require
from tradex_core.engine.layout cimport Entry
from tradex_core.records cimport Amount

@cython.locals(slot=int32_t, positions=int64_t)
cpdef check_store(OrderStore store)
@cython.locals(count=int64_t, older=int32_t)
cdef check_orders_of(OrderStore store, int32_t account, set slots)
@cython.locals(count=int64_t)
cdef int64_t check_positions_of(OrderStore store, int32_t account) except -1
cdef check_indexes(OrderStore store, int32_t slot, set slots)
cdef check_free_slots(OrderStore store, set slots)
cdef check_extensions(OrderStore store, set slots)
@cython.locals(slot=int32_t, is_funded=bint)
cdef check_balances(OrderStore store)
@cython.locals(books=Books, count=int64_t)
cpdef check_agreement(OrderStore store, groups)
@cython.locals(slot=int32_t, account=int32_t)
cdef check_holds(OrderStore store)
cdef object read_amount(Amount* amount)
cdef check_listing(OrderStore store, Books books, int32_t symbol)
@cython.locals(count=int64_t)
cdef int64_t check_book_orders(OrderStore store, Books books, int32_t symbol) except -1
cdef check_same_order(OrderStore store, Entry* entry)
