cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.recordings.layout cimport Message

@cython.final
cdef class Executions:
    cdef RecordedBook book
    cdef Orders orders
    cdef Message trade
    cdef list trade_fills
    cdef inline void begin_trade(self, Message* message) noexcept nogil
    cdef int fill(self, Message* message) except -1 nogil
    cdef void execute(self, Message* message, int64_t aggressor_id) noexcept nogil
    cdef void take(self, int32_t slot, int64_t quantity, bint is_repeated_later) noexcept nogil
    cdef void execute_hidden(self, int side, int64_t price, int64_t quantity, int64_t aggressor_id) noexcept nogil
    cdef void cross(self, Message* message) noexcept nogil
    cdef int end_trade(self) except -1 nogil
    cdef int end_trade_without_aggressor(self) except -1
    cdef void note_auction(self) noexcept nogil
