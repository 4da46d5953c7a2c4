from libc.stdint cimport int32_t, int64_t, uint8_t

from tradex_core.memory cimport address_of
from tradex_core.outbox cimport Outbox

cdef int64_t STEP_ROWS

@cython.final
cdef class Columns:
    cdef Engine engine
    cdef int32_t symbol
    cdef public Outbox causes
    cdef list views
    cdef const int64_t* action
    cdef const int64_t* order_id
    cdef const int64_t* side
    cdef const int64_t* price_ticks
    cdef const int64_t* lots
    cdef uint8_t* reasons
    cdef const int64_t* hold(self, column) except? NULL
    cpdef int64_t apply(self, int64_t start, int64_t end, int64_t time_ns, Outbox tape, bint watched) except -1
    @cython.locals(rejected=int64_t, row=int64_t)
    cdef int64_t apply_singly(self, int64_t start, int64_t end) noexcept nogil
    @cython.locals(rejected=int64_t, row=int64_t)
    cdef int64_t apply_rows(self, int64_t start, int64_t end) noexcept nogil
    # Inline, since GCC drops a call that does nothing but prefetch.
    @cython.locals(row=int64_t)
    cdef inline void expect(self, int64_t start, int64_t end) noexcept nogil
    cdef inline int apply_row(self, int64_t row, int64_t action) noexcept nogil
    cdef int apply_any(self, int64_t row, int64_t action) noexcept nogil
    cdef inline int apply_as(self, int kind, int64_t row, int time_in_force, int options) noexcept nogil
