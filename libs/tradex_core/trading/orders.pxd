cimport cython
from libc.stdint cimport int64_t

from tradex_core.money cimport average_price_in, fee_in
from tradex_core.records cimport Extension, Report

cdef bytes NO_FIELDS

# An order's place in a bucket of a blotter.
cdef struct BucketEntry:
    BucketEntry* next
    BucketEntry** back
    int64_t order_id
    void* order
    void* blotter  # valid while `back` is set

cdef class OrderState:
    cdef Report _record
    cdef bytes _extension
    @cython.final
    cdef inline Extension* _fields(self) noexcept

@cython.final
cdef class Order(OrderState):
    cdef BucketEntry _entry

@cython.final
cdef class ExecutionReport(OrderState):
    pass

@cython.locals(order=Order)
cpdef Order restore_order(ExecutionReport report, object exchange=*)
cdef void unlink(BucketEntry* entry) noexcept
@cython.locals(report=ExecutionReport)
cdef ExecutionReport copy_report(Report* record, bytes extension)
cdef bytes fields_of(Report* extension)
cdef bint may_have_hint(Report* record) noexcept nogil
cdef object quantity_of(Report* record, int64_t digits)
cdef object price_of(Report* record, int64_t digits)
cdef str text_of(const char* field, int64_t size)
