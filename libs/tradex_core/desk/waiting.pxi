from tradex_core.records cimport Command

cdef bint must_wait(OrderStore store, Command* command) noexcept nogil
cdef bint is_name_shared(OrderStore store, Command* command) noexcept nogil
