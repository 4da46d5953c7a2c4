cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.store cimport OrderStore
from tradex_core.outbox cimport EDITABLE, Outbox
from tradex_core.records cimport Command, Event, Extension, Report, StatusEvent

@cython.final
cdef class Reporter:
    cdef OrderStore store
    cdef readonly Outbox reports
    cdef Command* command
    cdef Report blank
    cdef Extension extension
    cdef public int64_t command_seq
    cdef int64_t latest_answer
    cdef int32_t requester
    cdef void begin(self, Command* command) noexcept nogil
    cdef void finish(self) noexcept nogil
    cdef void answer(self) noexcept nogil
    cdef void hear_batch(self, Event* events, int64_t count) noexcept nogil
    cdef inline void hear(self, Event* event) noexcept nogil
    @cython.locals(is_revised=bint)
    cdef void hear_status(self, StatusEvent* status) noexcept nogil
    cdef void hear_order(self, Event* event, int32_t slot) noexcept nogil
    cdef inline void note_trades(self, int32_t symbol, int64_t count, int64_t last_price) noexcept nogil
    cdef inline void hear_trade(self, Event* event) noexcept nogil
    cdef void fill(self, Event* event, int64_t order_id, int flags) noexcept nogil
    @cython.locals(is_extended=bint, slot=int32_t, symbol=int32_t)
    cdef void reject(self, int reason) noexcept nogil
    cdef void echo(self, Report* report) noexcept nogil
    cdef void list_orders(self) noexcept nogil
    cdef void list_positions(self) noexcept nogil
    @cython.locals(is_extended=bint)
    cdef Report* describe(self, int kind, int32_t slot, int flags) noexcept nogil
    cdef inline bint has_long_symbol(self, int32_t symbol) noexcept nogil
    cdef void extend(self, int32_t account, Extension* fields, int32_t symbol) noexcept nogil
    cdef void name_symbol(self, Report* report, int32_t symbol) noexcept nogil
    cdef Report* start(self, int kind, int32_t account, int flags) noexcept nogil

cdef bint is_clients(Command* command) noexcept nogil
