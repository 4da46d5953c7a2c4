cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.files.names cimport Names
from tradex_core.files.printer cimport Printer
from tradex_core.memory cimport Slab, address_of
from tradex_core.money cimport write_fee
from tradex_core.records cimport Report, ReportExtension

cdef int64_t OUTCOMES, EXPLAINED

@cython.final
cdef class ReportWriter:
    cdef Printer printer
    cdef ReportExtension extension
    cdef object explain, unread
    cdef Names symbols
    cdef Slab word_slab, count_slab, line_slab
    cdef int64_t* counts
    cdef int64_t* lines
    cdef int64_t rejections[256]
    cdef int64_t next_unread, latest_trade
    cdef readonly int64_t trades
    cdef void expect(self, int64_t number, int64_t line) noexcept nogil
    cdef remember(self, int64_t number, dict cells)
    @cython.locals(outcome=int, quantity=int64_t)
    cdef int add(self, Report* report) except -1 nogil
    @cython.locals(field=int)
    cdef int add_rejection(self, Report* report) except -1 nogil
    cdef int echo(self, Report* report, int field) except -1 nogil
    cdef void order_id(self, Report* report) noexcept nogil
    cdef void write_word(self, int64_t index) noexcept nogil
    cdef int answered(self, Report* report) except -1 nogil

@cython.final
cdef class TradeWriter:
    cdef Printer printer
    cdef object name_of
    cdef ReportExtension extension, first_extension
    cdef Report first
    cdef readonly int64_t trades
    cdef int add(self, Report* report) except -1 nogil
    cdef int widen(self, Report* buy, Report* sell) except -1 nogil
    @cython.locals(is_first=bint)
    cdef void write_fee_of(self, Report* fill) noexcept nogil

cdef int write_symbol(Printer printer, Report* report, ReportExtension* extension) except -1 nogil
cdef int outcome_of(Report* report) noexcept nogil
