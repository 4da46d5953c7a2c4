cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from tradex_core.desk.venue cimport Venue
from tradex_core.engine.engine cimport Orders, ladder_of
from tradex_core.engine.layout cimport Entry
from tradex_core.files.layout cimport Row
from tradex_core.files.names cimport Names
from tradex_core.files.parser cimport OrderParser
from tradex_core.files.printer cimport Printer
from tradex_core.files.reports cimport ReportWriter, TradeWriter
from tradex_core.memory cimport Slab, address_of
from tradex_core.outbox cimport Outbox
from tradex_core.records cimport Report, Request

cdef int64_t CLOCK_ROWS, STEPS

cdef class MatchLoop(Outbox):
    cdef OrderParser parser
    cdef ReportWriter writer
    cdef TradeWriter trade_writer
    cdef public Venue venue
    cdef object error
    cdef bint failed
    cdef Row rows[2]
    cdef int64_t now_ns
    cdef readonly int64_t requests
    @cython.final
    cdef int read(self, Row* row) except -1 nogil
    @cython.final
    cdef int carry_out(self, Row* row) except -1 nogil
    @cython.final
    cdef int write(self, char* records, int64_t count) except -1 nogil
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
    @cython.final
    @cython.locals(slot=int32_t)
    cdef write_side(self, Printer printer, int32_t symbol, int side)

@cython.final
cdef class SendLoop:
    cdef OrderParser parser
    cdef ReportWriter writer
    cdef uint64_t sender
    cdef set live
    cdef readonly int64_t requests
    @cython.locals(count=int64_t, batch=bytearray, extensions=bytearray)
    cpdef tuple take(self, int64_t most)
    @cython.locals(index=int64_t, ours=bint)
    cpdef add_reports(self, bytes records)

cdef int expect_reports(OrderParser parser, ReportWriter writer, int64_t number) except -1 nogil
@cython.locals(rows=int64_t)
cpdef int64_t count_rows(OrderParser parser) except -1
@cython.locals(fits="int64_t*", tally="int64_t*", symbol=int32_t)
cpdef dict survey(OrderParser parser)
cdef void count_fits(int64_t* tally, int64_t digits, int64_t places, int64_t most_steps) noexcept nogil
