from tradex_core.desk.ledger cimport Ledger
from tradex_core.desk.risk cimport check_position, uses_last_price
from tradex_core.records cimport Command

cdef bint must_wait(Ledger ledger, Command* command) noexcept nogil
cdef bint is_name_shared(Ledger ledger, Command* command) noexcept nogil
cdef bint depends_on_open_orders(int reason) noexcept nogil
cdef bint depends_on_order_terms(Ledger ledger, Command* amend) noexcept nogil
