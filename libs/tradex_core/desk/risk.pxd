from libc.stdint cimport int64_t

from tradex_core.desk.layout cimport AccountState, Position
from tradex_core.records cimport Account, Listing

cdef int64_t SECOND_NS, MAX_POSITION_LOTS

cdef bint is_throttled(AccountState* owner, int64_t now_ns) noexcept nogil
cdef void spend_allowance(AccountState* owner, int64_t now_ns) noexcept nogil
cdef bint uses_last_price(Account* terms, int64_t price, int64_t stop_price) noexcept nogil
cdef int check_terms(Account* terms, Listing* listing, int64_t lots, int64_t price, int64_t stop_price) noexcept nogil
cdef int check_position(Account* terms, Listing* listing, Position* position, int side, int64_t lots) noexcept nogil
