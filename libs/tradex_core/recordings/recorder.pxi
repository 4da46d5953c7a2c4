cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.desk cimport OrderStore
from tradex_core.desk.venue cimport Venue
from tradex_core.outbox cimport Collector, Outbox
from tradex_core.recordings.layout cimport Message, QuoteRow, Top
from tradex_core.records cimport Event

cdef bytearray hand_over(Collector collector)

cdef class Recorder(Outbox):
    cdef OrderStore store
    cdef Orders orders
    cdef int64_t sample_ns, next_sample_ns, levels
    cdef Slab top_slab, changed_slab
    cdef Top* tops
    cdef int32_t* changed
    cdef int32_t changed_count
    cdef readonly Collector trades, hidden, quotes, depth
    cdef readonly AccountRecorder accounts
    cdef readonly int64_t dropped
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
    @cython.final
    cdef inline double price_of(self, int32_t symbol, int64_t ticks) noexcept nogil
    @cython.final
    cdef inline double quantity_of(self, int32_t symbol, int64_t lots) noexcept nogil
    @cython.final
    cdef inline void note_change(self, int32_t symbol) noexcept nogil
    @cython.final
    cdef void note_trade(self, Event* event) noexcept nogil
    @cython.final
    cdef void note_hidden(self, Message* message) noexcept nogil
    @cython.final
    @cython.locals(side=int)
    cdef inline void note_top(self, Event* event) noexcept nogil
    @cython.final
    cdef inline int32_t best(self, int32_t symbol, int side) noexcept nogil
    @cython.final
    cdef void write_level(self, QuoteRow* row, int64_t time_ns, int32_t symbol, int32_t bid, int32_t ask) noexcept nogil
    @cython.final
    cdef inline void pass_time(self, int64_t time_ns) noexcept nogil
    @cython.final
    @cython.locals(slot=int32_t)
    cdef void sample(self, int64_t time_ns) noexcept nogil
