cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.engine cimport Orders, ladder_of
from tradex_core.engine.layout cimport Ladder
from tradex_core.memory cimport Slab
from tradex_core.recordings.layout cimport Counts, Market, Message

cdef int64_t USUAL_ORDERS, MAX_BATCH, MAX_TRADE_FILLS, MAX_OUTPUT, AWAITED, OVERTAKEN

cdef void make_room(Orders orders, int64_t count) noexcept

@cython.final
cdef class RecordedBook:
    cdef Orders orders
    cdef Slab market_slab, output_slab
    cdef Market* markets
    cdef Market* market
    cdef Ladder* ladders
    cdef Message* output
    cdef int64_t written, taken
    cdef Counts counts
    cdef public int64_t visible_levels
    cdef readonly int64_t time_ns
    cdef int64_t index
    cdef int32_t symbol
    cdef inline void select(self, int32_t symbol) noexcept nogil
    cdef inline Message* emit(self, int action, int64_t order_id, int side, int64_t price, int64_t quantity) noexcept nogil
    cdef inline int32_t find(self, int64_t order_id) noexcept nogil
    cdef inline int64_t price_at(self, int32_t slot) noexcept nogil
    cdef inline int64_t best_price(self, int side) noexcept nogil
    cdef bint note_price(self, int64_t price) noexcept nogil
    cdef inline bint is_usable(self, Message* message) noexcept nogil
    cdef void add(self, Message* message) noexcept nogil
    cdef void enter(self, int64_t order_id, int side, int64_t price, int64_t quantity) noexcept nogil
    cdef inline void remove_stale(self, int side, int64_t price) noexcept nogil
    cdef inline void remove(self, int32_t slot) noexcept nogil
    cdef void reduce(self, int32_t slot, int64_t quantity, int64_t uncancelled) noexcept nogil
    cdef inline void resize(self, int32_t slot, int64_t shown, int64_t uncancelled) noexcept nogil
    cdef void cancel(self, Message* message) noexcept nogil
    cdef void modify(self, Message* message) noexcept nogil
    cdef void move(self, int32_t slot, int64_t price, int64_t quantity) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void begin_snapshot(self, bint is_cleared) noexcept nogil
    @cython.locals(is_in_turn=bint, ahead=int32_t)
    cdef void restate_order(self, int32_t slot, Message* message) noexcept nogil
    cdef void end_snapshot(self) noexcept nogil
    cdef void mark_all(self) noexcept nogil
    cdef void remove_marked(self, bint tells) noexcept nogil
