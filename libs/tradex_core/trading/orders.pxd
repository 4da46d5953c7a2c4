cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.records cimport Report

cdef class OrderState:
    cdef Report _record

@cython.final
cdef class Order(OrderState):
    pass

@cython.final
cdef class ExecutionReport(OrderState):
    pass

@cython.final
cdef class Blotter:
    cdef readonly dict orders
    @cython.locals(order=Order, order_id=object)
    cdef Order note(self, Report* report)
    @cython.locals(index=int64_t)
    cpdef list hear(self, bytes reports, uint64_t sender, dict answers)
    @cython.locals(index=int64_t)
    cpdef list restate(self, bytes statement)

@cython.locals(names_order=bint)
cdef bint is_inquiry(Report* report) noexcept
@cython.locals(report=ExecutionReport)
cdef ExecutionReport copy_report(Report* record)
cdef object quantity_of(Report* record, int64_t digits)
cdef object price_of(Report* record, int64_t digits)
cdef str text_of(const char* field, int64_t size)
