cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.records cimport Report
from tradex_core.trading.orders cimport BucketEntry, ExecutionReport, Order, copy_report, fields_of, unlink

cdef int64_t FEWEST_BUCKETS
cdef bytes CONCERNS_ORDER

@cython.final
cdef class Answer:
    cdef Order order
    cdef list orders
    cdef inline void add(self, Report* report, Order order) noexcept
    cpdef take(self)

@cython.final
cdef class Blotter:
    cdef public object exchange
    cdef BucketEntry** buckets
    cdef int64_t mask, highest_id, room
    @cython.locals(order=Order, entry="BucketEntry*")
    cdef void note(self, Report* report, bytes extension, Answer answer) noexcept
    @cython.locals(entry="BucketEntry*")
    cdef inline BucketEntry* find(self, int64_t order_id) noexcept
    cdef inline void insert(self, BucketEntry* entry) noexcept
    cdef inline void link(self, BucketEntry* entry) noexcept
    cdef inline BucketEntry** bucket(self, int64_t order_id) noexcept
    @cython.locals(count=int64_t, size=int64_t, bucket=int64_t)
    cdef void rehash(self) noexcept
    @cython.locals(index=int64_t, extension=bytes)
    cpdef list hear(self, bytes reports, uint64_t sender, dict answers, bint wants_news)
    @cython.locals(index=int64_t, answer=Answer, extension=bytes)
    cpdef list restate(self, bytes statement)

@cython.locals(names_order=bint)
cdef bint is_inquiry(Report* report) noexcept
