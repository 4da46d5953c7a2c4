cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.decimals cimport count_steps
from tradex_core.desk.layout cimport LiveOrder
from tradex_core.desk.ledger cimport Ledger
from tradex_core.desk.risk cimport check_position, check_terms, is_throttled, uses_last_price
from tradex_core.records cimport Command, Request

cdef int KNOWN_OPTIONS

@cython.final
cdef class Intake:
    cdef Ledger ledger
    cdef bint sweeping
    cdef int32_t doomed
    @cython.locals(sure=bint)
    cdef int decide(self, Command* command, int64_t now_ns, bint settled) noexcept nogil
    cdef bint place(self, Command* command) noexcept nogil
    @cython.locals(sure=bint)
    cdef bint change(self, Command* command) noexcept nogil
    cdef int32_t find_target(self, Request* request, int32_t symbol) noexcept nogil
    cdef void cancel(self, Command* command, LiveOrder* order, int reason) noexcept nogil
    cdef bint amend(self, Command* command, LiveOrder* order) noexcept nogil
    cdef bint is_amend_sure(self, Command* command, LiveOrder* order) noexcept nogil
    cdef void convert(self, Command* command, int kind, int32_t symbol) noexcept nogil
    cdef int check_risk(self, Command* command, int64_t lots, int64_t price, int64_t stop_price, int64_t lots_before) noexcept nogil
    cdef int sweep(self, Command* command) noexcept nogil
    cdef int sweep_reason(self, Request* request) noexcept nogil
    cdef int32_t next_doomed(self, Request* request, int32_t after) noexcept nogil

cdef bint is_meant(Request* request, int32_t symbol, LiveOrder* order) noexcept nogil
cdef bint is_sweep(Request* request) noexcept nogil
cdef bint covers(Request* request, int32_t symbol, LiveOrder* order) noexcept nogil
cdef bint depends_on_orders(int reason) noexcept nogil
