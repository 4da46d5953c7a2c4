cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.files.printer cimport count_digits, put_digits
from tradex_core.memory cimport Slab
from tradex_core.money cimport write_average_price, write_fee
from tradex_core.records cimport Extension, Report, ReportExtension
from tradex_core.trading.orders cimport copy_report, may_have_hint

cdef int64_t JSON_REPORT_BYTES
cdef list KINDS, STATUSES, SIDES, TIFS, REQUESTS, REASONS

@cython.final
cdef class ReportWriter:
    cdef Slab slab
    cdef char* at
    cdef Extension* fields
    @cython.locals(count=int64_t, index=int64_t, held=int64_t)
    cpdef list write(self, bytes records, uint64_t sender, bint in_arrays)
    cdef bytes take_message(self)
    @cython.locals(is_own=bint)
    cdef int report(self, Report* report, uint64_t sender) except -1
    cdef int done(self, Report* report) except -1
    cdef int order(self, Report* report) except -1
    @cython.locals(remaining=int64_t)
    cdef int outcome(self, Report* report) except -1
    cdef void figures(self, Report* report) noexcept nogil
    @cython.locals(extension=bytes)
    cdef int occasional(self, Report* report) except -1
    @cython.locals(index=int64_t)
    cdef int string(self, const char* key, const char* field, int64_t size) except -1
    cdef inline int word(self, const char* key, bytes word) except -1
    cdef inline void quantity(self, const char* key, int64_t digits, int places) noexcept nogil
    cdef inline void optional(self, const char* key, int64_t digits, int places) noexcept nogil
    cdef void decimal(self, int64_t digits, int places) noexcept nogil
    cdef inline void integer(self, const char* key, int64_t value) noexcept nogil
    cdef inline void flag(self, const char* key, bint is_set) noexcept nogil
    @cython.locals(magnitude=uint64_t)
    cdef void signed_digits(self, int64_t value, int places) noexcept nogil
    @cython.locals(width=int64_t)
    cdef void digits(self, uint64_t value, int places) noexcept nogil
    cdef inline void text(self, const char* text) noexcept nogil
    cdef inline void copy(self, const char* source, int64_t size) noexcept nogil
