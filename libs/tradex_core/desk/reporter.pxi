cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.layout cimport Balance, LiveOrder, Position
from tradex_core.money cimport find_average_price
from tradex_core.outbox cimport EDITABLE, Outbox
from tradex_core.records cimport Amount, Command, Event, Extension, Report, StatusEvent

@cython.final
cdef class Reporter:
    cdef OrderStore store
    cdef readonly Outbox reports
    cdef Command* command
    cdef Report blank
    cdef Extension extension
    cdef public int64_t command_seq
    cdef Amount average_price, fee
    cdef int64_t latest_answer, fill_price
    cdef int32_t requester
    cdef bint tells_of_recorded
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
    @cython.locals(flags=int)
    @cython.locals(is_aggressor=bint)
    cdef void fill_recorded(self, Event* event, int64_t order_id, int side) noexcept nogil
    cdef void fill(self, Event* event, bint is_resting) noexcept nogil
    @cython.locals(is_extended=bint, slot=int32_t, symbol=int32_t)
    cdef void reject(self, int reason) noexcept nogil
    cdef void echo(self, Report* report) noexcept nogil
    cdef int32_t first_row(self, int statement, int32_t account) noexcept nogil
    cdef int32_t write_row(self, int statement, int32_t slot) noexcept nogil
    cdef void write_balance(self, Balance* balance) noexcept nogil
    cdef void write_position(self, Position* position) noexcept nogil
    cdef void write_pnl(self, Position* position) noexcept nogil
    cdef Report* start_holding(self, int kind, Position* position, bint is_extended) noexcept nogil
    @cython.locals(is_extended=bint, has_figures=bint, is_wide=bint)
    cdef Report* describe(self, int kind, int32_t slot, int flags) noexcept nogil
    @cython.locals(is_plain=bint)
    cdef inline bint find_figures(self, int kind, LiveOrder* order) noexcept nogil
    cdef inline bint has_long_symbol(self, int32_t symbol) noexcept nogil
    cdef Extension* extend(self, int32_t account, Extension* fields, int32_t symbol) noexcept nogil
    cdef inline void name_symbol(self, Report* report, int32_t symbol) noexcept nogil
    cdef Report* start(self, int kind, int32_t account, int flags) noexcept nogil

cdef bint is_clients(Command* command) noexcept nogil
