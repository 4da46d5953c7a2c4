from tradex_core.desk.store cimport OrderStore
from tradex_core.desk.risk cimport check_position, uses_last_price
from tradex_core.records cimport Command

cdef bint must_wait(OrderStore store, Command* command) noexcept nogil
cdef bint is_name_shared(OrderStore store, Command* command) noexcept nogil
cdef bint depends_on_open_orders(int reason) noexcept nogil
cdef bint depends_on_order_terms(OrderStore store, Command* amend) noexcept nogil
