cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.files.printer cimport Printer

cdef class EventWriter(Outbox):
    cdef OrderStore store
    cdef Orders orders
    cdef Printer report, trades
    cdef bint is_wide
    cdef readonly int64_t trade_count
    cdef Event crossed
    cdef object failure
    @cython.locals(index=int64_t)
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
    @cython.final
    cdef int write_event(self, Event* event) except -1
    @cython.final
    cdef int write_row(self, Event* event, bytes status, Event* numbers) except -1
    @cython.final
    @cython.locals(printer=Printer)
    cdef int write_trade(self, Event* event) except -1
    @cython.locals(printer=Printer, symbol=int32_t, side=int)
    cpdef write_book(self, object sink)

cdef void write_id(Printer printer, int64_t number) noexcept
