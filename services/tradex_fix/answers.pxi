cimport cython
from libc.stdint cimport int64_t

from tradex_core.records cimport Report, ReportExtension
from tradex_fix.compiled cimport Executions
from tradex_fix.compiled cimport find_target, refusal_for
from tradex_fix.compiled cimport FixOrder, describe_order
from tradex_fix.compiled cimport Progress
from tradex_fix.compiled cimport SessionStore
from tradex_fix.compiled cimport Ticket

@cython.final
cdef class Answers:
    cdef Flow flow
    cdef SessionStore store
    cdef Progress progress
    cdef Executions executions
    cdef ReportExtension extension
    @cython.locals(ticket=Ticket, order=FixOrder, is_ours=bint, is_plain=bint, number=int64_t)
    cdef bint apply(self, Report* report) except -1
    @cython.locals(ticket=Ticket)
    cdef Ticket find_ticket(self, int64_t number)
    @cython.locals(order=FixOrder)
    cdef FixOrder find_order(self, Report* report, Ticket ticket, bint is_ours)
    cdef FixOrder acknowledge(self, FixOrder order, Report* report)
    @cython.locals(order=FixOrder)
    cdef FixOrder adopt(self, Report* report)
    @cython.locals(order=FixOrder)
    cdef FixOrder take_over(self, Report* report, Ticket ticket)
    @cython.locals(kind=int, previous=str)
    cdef update(self, FixOrder order, Report* report, Ticket ticket)
    cdef str rename(self, FixOrder order, Ticket ticket, int64_t time_ns)
    cdef count_cancelled(self, Ticket ticket, Report* report)

cdef bint may_tell_order(Report* report) noexcept
@cython.locals(order=FixOrder)
cdef Ticket describe_ticket(Report* report, ReportExtension* extension)
cdef bint is_renamed_by(FixOrder order, Ticket ticket) noexcept
@cython.locals(size=Py_ssize_t, text="const char*")
cdef bint has_name(Report* report, str name) except -1
