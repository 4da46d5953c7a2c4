cimport cython
from libc.stdint cimport int64_t

from tradex_core.records cimport Report, ReportExtension
from tradex_core.streams.reader cimport Reader
from tradex_fix.compiled cimport Executions
from tradex_fix.compiled cimport FixOrder, describe_order
from tradex_fix.compiled cimport Outbound
from tradex_fix.compiled cimport Progress
from tradex_fix.compiled cimport SessionStore

cdef int64_t COPY_WORK, TRADE_WORK

@cython.final
cdef class DropCopy:
    cdef Outbound outbound
    cdef SessionStore store
    cdef Progress progress
    cdef Executions executions
    cdef Reader reader
    cdef object keys, cursor
    cdef int account
    cdef ReportExtension extension
    cpdef bint has_work(self) noexcept
    @cython.locals(work=int64_t)
    cpdef step(self)
    @cython.locals(order=FixOrder, is_quiet=bint)
    cdef int64_t take(self, Report* report) except -1
    cdef follow(self, FixOrder order, Report* report)
    cdef send(self, FixOrder order, Report* report)
