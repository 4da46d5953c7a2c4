cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.decimals cimport count_steps
from tradex_core.desk.layout cimport LiveOrder
from tradex_core.records cimport Command, Extension, ExtensionCommand, LoginRequest, Request

cdef int KNOWN_OPTIONS, MAX_NAMESAKES, UNLISTED, TRAIL_AT, SYMBOL_AT, AFTER_SYMBOL

@cython.final
cdef class Intake:
    cdef OrderStore store
    cdef bint is_cancelling
    cdef int32_t cursor
    cdef int64_t resumed_id, may_examine
    cdef public int64_t named_extension_bytes
    cdef ExtensionCommand extension
    cdef int decide(self, Command* command, int64_t now_ns, bint is_settled) noexcept nogil
    cdef int check_key(self, LoginRequest* login) noexcept nogil
    cdef inline void place(self, Command* command) noexcept nogil
    cdef inline int32_t find_symbol(self, Request* request) noexcept nogil
    cdef inline bint has_other_terms(self, Request* request, int32_t slot) noexcept nogil
    cdef bint differs(self, Extension* own, int start, int end) noexcept nogil
    cdef bint has_unnamed_fields(self) noexcept nogil
    cdef inline int check_new(self, Command* command) noexcept nogil
    cdef void change(self, Command* command, bint is_settled) noexcept nogil
    @cython.locals(slot=int32_t)
    cdef int32_t find_target(self, Request* request, int32_t symbol) noexcept nogil
    cdef void cancel(self, Command* command, LiveOrder* order, int reason) noexcept nogil
    cdef void amend(self, Command* command, int32_t slot, bint is_settled) noexcept nogil
    cdef inline void convert(self, Command* command, int kind, int32_t symbol) noexcept nogil
    cdef int cancel_next(self, Command* command) noexcept nogil
    cdef void begin_slice(self, int64_t order_id, int64_t most) noexcept nogil
    cdef int64_t end_slice(self) noexcept nogil

cdef int64_t on_step(int64_t units, int64_t step) noexcept nogil
cdef bint is_meant(Request* request, int32_t symbol, LiveOrder* order) noexcept nogil
