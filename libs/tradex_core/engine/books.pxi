cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.engine.layout cimport Book, Entry, BookOrder
from tradex_core.memory cimport Slab
from tradex_core.outbox cimport CAPACITY, Outbox
from tradex_core.records cimport Event

@cython.final
cdef class Books:
    cdef readonly Outbox events
    cdef readonly Orders orders
    cdef readonly Risk risk
    cdef readonly Curves curves
    cdef readonly SlotHeap interruptions
    cdef readonly Slab book_slab
    cdef Book* books
    cdef Book* book
    cdef Event* latest
    cdef readonly int32_t max_symbols
    cdef public int32_t symbols
    cdef int32_t symbol
    cdef public int64_t limit, public_seq, rules_version
    cdef int64_t time_ns
    cdef bint watched
    cdef Outbox tape, causes
    cdef int64_t row
    cdef inline bint is_listed(self, int32_t symbol) noexcept nogil
    cdef inline void select(self, int32_t symbol) noexcept nogil
    cdef void reset_curves(self, int32_t symbol) noexcept nogil
    cdef void set_phase(self, int phase, bint is_closing, int64_t auction_ends_ns) noexcept nogil
    cdef inline Event* emit(self, int kind) noexcept nogil
    cdef inline Event* claim_event(self) noexcept nogil
    cdef inline char* claim(self, Outbox outbox, int64_t record_size) noexcept nogil
    cdef inline Event* emit_entry(self, int kind, Entry* entry) noexcept nogil
    cdef inline Event* emit_order(self, int kind, int32_t slot) noexcept nogil
    cdef inline void count_change(self) noexcept nogil
    cdef inline void show(self, Event* event, int32_t slot) noexcept nogil
    cdef void emit_status(self) noexcept nogil
    cdef inline void count_trade(self, int64_t price) noexcept nogil
    cdef inline Event* emit_trade(self, int32_t slot, int64_t other_id, int32_t other_account, int64_t price, int64_t lots) noexcept nogil
    cdef inline void write_tape(self, Outbox tape, BookOrder* order, Entry* incoming, int64_t price, int64_t lots) noexcept nogil
    cdef void write_cause(self, Outbox causes, int aggressor) noexcept nogil
    cdef inline void rest(self, Entry* entry) noexcept nogil
    cdef inline void expose(self, int32_t slot, int64_t lots) noexcept nogil
    cdef void park(self, Entry* entry) noexcept nogil
    cdef inline void fill(self, int32_t slot, Entry* incoming, int64_t lots) noexcept nogil
    cdef int64_t slice_of(self, int32_t slot, int64_t lots) noexcept nogil
    @cython.locals(changed=bint)
    cdef void reshape(self, int32_t slot, int64_t shown, int64_t hidden) noexcept nogil
    cdef inline void cancel(self, int32_t slot, int reason) noexcept nogil
    cdef void cancel_ladder(self, int32_t ladder, int reason) noexcept nogil
    cdef inline void drop(self, Entry* entry, int reason) noexcept nogil
