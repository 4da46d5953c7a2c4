cimport cython
from libc.stdint cimport int64_t, uint8_t

from tradex_core.money cimport average_price_in
from tradex_core.records cimport Extension, Report, ReportExtension
from tradex_fix.codec cimport Buffer, Scanner

cdef int64_t AVERAGE_LIMIT
cdef bytes LIFETIMES

@cython.final
cdef class FixOrder:
    cdef readonly Ticket terms
    cdef public str name, account, text
    cdef public object notional
    cdef public list changes
    cdef public int64_t order_id, quantity, filled, price, stop_price, changed_ns, finished, average
    cdef public int average_places, file
    cdef public uint8_t quantity_places, price_places, stop_places, notional_places, ending
    cdef public bint triggered, is_busy, is_unsaved
    cpdef int status(self) noexcept
    cdef void take_terms(self, Report* report) noexcept
    @cython.locals(is_at_average=bint)
    cdef int follow(self, Report* report) except -1
    @cython.locals(places=int, most=int, value=object, product=int64_t)
    cdef int add_value(self, Report* report) except -1
    @cython.locals(whole=int64_t, scale=int64_t)
    cpdef find_average(self)
    cdef int write(self, Buffer rows, int64_t session) except -1

@cython.locals(order=FixOrder)
cpdef FixOrder load_order(Scanner row, Ticket terms)
cdef int ending_of(Report* report) noexcept
@cython.locals(terms=Ticket, order=FixOrder)
cdef FixOrder describe_order(Report* report, ReportExtension* extension)
cdef int value_earlier_fills(FixOrder order, Report* report, Extension* fields) except -1
cdef int describe_extension(Ticket terms, ReportExtension* extension) except -1
@cython.locals(length=int64_t)
cdef str read_text(const char* field, int64_t size)
@cython.locals(before="char*")
cpdef FixOrder read_order(bytes reports, int64_t at, FixOrder order=*)
