from libc.stdint cimport int64_t

from tradex_core.desk.layout cimport AccountState

cdef int64_t SECOND_NS

cdef bint is_throttled(AccountState* owner, int64_t now_ns) noexcept nogil
cdef void spend_allowance(AccountState* owner, int64_t now_ns) noexcept nogil
