cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.records cimport Report
from tradex_core.trading.orders cimport ExecutionReport, Order, copy_report

@cython.final
cdef class Answer:
    cdef Order order
    cdef list orders
    cdef void add(self, Report* report, Order order) noexcept
    cpdef take(self)

@cython.final
cdef class Blotter:
    cdef list buckets
    cdef int64_t count, highest_id, mask
    cdef inline int64_t bucket_of(self, int64_t order_id) noexcept
    @cython.locals(order=Order, before=Order)
    cdef Order note(self, Report* report)
    cdef void insert(self, Order order) noexcept
    @cython.locals(order=Order)
    cdef list unsorted(self)
    @cython.locals(index=int64_t, answer=Answer)
    cpdef list hear(self, bytes reports, uint64_t sender, dict answers)
    @cython.locals(index=int64_t)
    cpdef list restate(self, bytes statement)

@cython.locals(names_order=bint)
cdef bint is_inquiry(Report* report) noexcept
