cimport cython
from libc.stdint cimport int64_t

from tradex_core.money cimport has_fee, write_fee
from tradex_core.records cimport Extension, Report, ReportExtension
from tradex_fix.codec cimport Writer

cdef int OTHER_RESTATEMENT, UNDISCLOSED_SIDE, ABSOLUTE
cdef tuple EXEC_INSTS

@cython.final
cdef class Executions:
    cdef Outbound outbound
    cdef Progress progress
    cdef Writer writer
    cdef object listings
    cdef str id_prefix
    cpdef change(self, FixOrder order, int kind, str previous_name, int64_t time_ns)
    cpdef restatement(self, FixOrder order, str text, int64_t time_ns)
    @cython.locals(encoded=bytes, is_rejection=bint)
    cpdef answer(self, Ticket ticket, FixOrder order, int kind, object extra=*, str text=*)
    @cython.locals(fields="Extension*")
    cdef describe_trade(self, FixOrder order, Report* report, ReportExtension* extension)
    cdef describe(self, FixOrder order, int kind, str name, bytes route, int64_t time_ns)
    cdef add_terms(self, FixOrder order)
    cdef add_amounts(self, FixOrder order)
    cdef add_new_id(self)
    cdef deliver(self, FixOrder order, str text)
