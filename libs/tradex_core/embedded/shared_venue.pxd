cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.venue cimport Venue
from tradex_core.outbox cimport Collector, Outbox
from tradex_core.records cimport Command, Report, Request
from tradex_core.telemetry.histogram cimport observe
from tradex_core.telemetry.layout cimport Histogram
from tradex_core.trading.blotter cimport Answer, Blotter
from tradex_core.trading.orders cimport ExecutionReport, copy_report, fields_of
from tradex_core.trading.trader cimport Listener, Trader

cdef enum:
    OPERATION_COUNT = 5

cdef int64_t REAL_CLOCK

cdef class ReportDispatcher(Outbox):
    cdef list blotters, listeners
    cdef Answer answer
    cdef Report extension
    cdef object due, observer
    cdef public Outbox recorder
    cdef readonly bytearray statement
    cdef bint rejected, queued
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
    @cython.final
    @cython.locals(index=int64_t)
    cdef inline void dispatch_all(self) noexcept
    @cython.final
    @cython.locals(blotter=Blotter, listener=Listener, fields=bytes)
    cdef inline void dispatch(self, Report* report) noexcept
    @cython.final
    cdef void queue(self, object callback, object message)

@cython.final
cdef class SharedVenue:
    cdef readonly Venue venue
    cdef readonly list names
    cdef tuple sizes
    cdef readonly object pending_calls
    cdef object __weakref__
    cdef readonly ReportDispatcher dispatcher
    cdef public object callbacks
    cdef object publish
    cdef Collector public
    cdef cython.pymutex gate
    cdef bint is_gate_open
    cdef long holder
    cdef public int64_t time_ns, alarm_ns
    cdef object alarm
    cpdef int64_t now_ns(self) noexcept
    cdef int64_t waiting, turns
    cdef Histogram latencies[OPERATION_COUNT]
    cdef int64_t rejections[OPERATION_COUNT]
    cdef inline int enter(self) except -1
    cdef int wait_for_turn(self) except -1
    @cython.locals(queued=bint)
    cdef int leave(self) except -1
    @cython.locals(answer=Answer, blotter=Blotter)
    cpdef follow(self, ExecutionReport report)
    cdef object submit(self, int32_t account, Request* request, bytes extension, object observer)
    cdef inline void count(self, int operation, int64_t duration_ns, int64_t requests, int64_t rejected) noexcept

cdef int operation_of(int kind) noexcept

cdef class LocalTrader(Trader):
    cdef SharedVenue _shared
    cdef Blotter _blotter
    cdef readonly int32_t _account
    cdef object _send(self, Request* request, bytes extension)
