from libc.stdint cimport int32_t

from tradex_core.desk.layout cimport LiveOrder
from tradex_core.desk.ledger cimport Ledger
from tradex_core.records cimport Request

cdef int check_mass_cancel(Ledger ledger, Request* request) noexcept nogil
cdef int32_t next_to_cancel(Ledger ledger, Request* request, int32_t after) noexcept nogil
cdef bint covers(Request* request, int32_t symbol, LiveOrder* order) noexcept nogil
cdef int cancel_reason(Ledger ledger, Request* request) noexcept nogil
