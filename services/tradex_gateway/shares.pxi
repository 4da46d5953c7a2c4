cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.memory cimport Slab, address_of
from tradex_gateway.layout cimport AccountLoad

cdef int64_t SMALLEST_SHARE, BURST_NS, LOGIN_NS, STATEMENT_NS, ROW_NS

@cython.final
cdef class Shares:
    cdef Slab slab
    cdef AccountLoad* loads
    cdef int64_t* repeats
    cdef int64_t share, whole_share
    cdef readonly int64_t trading_accounts, busy_accounts
    cdef void add_traders(self, int32_t account, int count) noexcept nogil
    cdef void add_in_flight(self, int32_t account, int64_t count) noexcept nogil
    cdef void note_repeats(self, int32_t account) noexcept nogil
    @cython.locals(account=int32_t)
    cdef void note_all_repeats(self, int32_t accounts) noexcept nogil
    cdef int64_t room(self, int32_t account) noexcept nogil
    cdef bint may_log_in(self, int32_t account, int64_t now_ns) noexcept nogil
    cdef void charge_login(self, int32_t account, int64_t now_ns) noexcept nogil
    cdef bint may_ask(self, int32_t account, int64_t now_ns) noexcept nogil
    cdef void set_asking(self, int32_t account, bint is_asking) noexcept nogil
    cdef void add_unsent_statements(self, int32_t account, int count) noexcept nogil
    cdef void charge_statement(self, int32_t account, int64_t now_ns, int64_t rows) noexcept nogil
