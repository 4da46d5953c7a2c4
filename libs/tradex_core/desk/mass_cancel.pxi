from libc.stdint cimport int32_t

from tradex_core.desk.layout cimport LiveOrder
from tradex_core.records cimport Request

cdef int check_mass_cancel(Request* request, bint is_listed, bint has_terms) noexcept nogil
cdef int32_t next_to_examine(OrderStore store, Request* request, int32_t after) noexcept nogil
cdef bint covers(Request* request, int32_t symbol, LiveOrder* order) noexcept nogil
cdef int cancel_reason(OrderStore store, Request* request) noexcept nogil
