cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from tradex_core.embedded.floor cimport Floor
from tradex_core.engine.engine cimport Engine
from tradex_core.memory cimport address_of
from tradex_core.outbox cimport Outbox
from tradex_core.records cimport Command, Event

cdef enum:
    NEW = 0
    CANCEL = 1
    IOC = 2
    AMEND = 3

cdef class Tape(Outbox):
    cdef Outbox onward
    cdef object trades, reasons, failure
    cdef int64_t* trade_fields
    cdef uint8_t* reason_of_row
    cdef int64_t traded, room, row, rejected
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
    @cython.final
    @cython.locals(incoming=int64_t, resting=int64_t)
    cdef void add_trade(self, Event* event) noexcept nogil
    @cython.final
    cdef void grow(self, int64_t room) noexcept

@cython.final
cdef class Replay:
    cdef Floor floor
    cdef Tape tape
    cdef int32_t symbol
    cdef int64_t rows
    cdef const int64_t[:] action, order_id, side, price_ticks, lots
    @cython.locals(engine=Engine, rejected=int64_t)
    cdef int run_batch(self, int64_t start, int64_t end) except -1
    @cython.locals(row=int64_t)
    cdef void apply_rows(self, Engine engine, Command* command, int64_t start, int64_t end) noexcept nogil
