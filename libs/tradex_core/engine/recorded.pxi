cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.layout cimport Entry
from tradex_core.records cimport RecordedCommand

@cython.final
cdef class Recorded:
    cdef Operations operations
    cdef Matching matching
    cdef Auction auction
    cdef Books books
    cdef Orders orders
    cdef int64_t price, lots, unseen, price_unit, lot_units, most_quantity
    cdef int32_t scaled_symbol, scaled_revision
    cdef void apply(self, RecordedCommand* command) noexcept nogil
    @cython.locals(least=int64_t)
    cdef inline int read_numbers(self, RecordedCommand* command) noexcept nogil
    cdef void scale(self) noexcept nogil
    cdef inline int change(self, RecordedCommand* command) noexcept nogil
    cdef inline int32_t find(self, int64_t order_id) noexcept nogil
    cdef inline int64_t price_at(self, int32_t slot) noexcept nogil
    cdef inline void begin(self, Entry* entry, int64_t order_id, int side, int64_t lots) noexcept nogil
    cdef inline void touch(self, int64_t price) noexcept nogil
    cdef int add(self, RecordedCommand* command) noexcept nogil
    cdef int rest(self, Entry* entry) noexcept nogil
    cdef void reduce(self, int32_t slot, int64_t lots) noexcept nogil
    cdef int move(self, RecordedCommand* command) noexcept nogil
    cdef void clear(self) noexcept nogil
    @cython.locals(is_older=bint, slot=int32_t, side=int)
    cdef int execute(self, RecordedCommand* command) noexcept nogil
    cdef void execute_hidden(self, RecordedCommand* command) noexcept nogil
    cdef void meet_traders(self, Entry* aggressor, int64_t worst, int32_t after, int32_t until, bint passes_recorded) noexcept nogil
    cdef int32_t next_after(self, int32_t ladder, int32_t after, int64_t worst) noexcept nogil
    cdef void trade(self, int32_t slot, Entry* aggressor, int64_t lots) noexcept nogil
    @cython.locals(seller=int32_t, buyer=int32_t, is_closing=bint)
    cdef void cross(self, RecordedCommand* command) noexcept nogil
    cdef void cancel_closing_orders(self) noexcept nogil
    cdef int64_t allot(self, int side, int32_t named, int64_t other_id, bint is_closing) noexcept nogil
    @cython.locals(after=int32_t)
    cdef int64_t allot_on(self, int32_t ladder, int64_t worst, int32_t until, int64_t other_id, int64_t left) noexcept nogil
    cdef void take(self, int32_t slot, int64_t lots) noexcept nogil
    cdef void emit_cross(self, int64_t sell_id, int32_t seller, int64_t buy_id, int32_t buyer, int64_t lots) noexcept nogil
