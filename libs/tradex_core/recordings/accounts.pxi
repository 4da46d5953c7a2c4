cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.desk.desk cimport OrderStore
from tradex_core.money cimport write_decimal, write_fee
from tradex_core.outbox cimport Collector, Outbox
from tradex_core.records cimport Amount, Report, ReportExtension
from tradex_core.trading.orders cimport ExecutionReport, copy_report, fields_of

@cython.locals(power=double)
cdef double as_float(double digits, int places) noexcept nogil
cdef double given_float(int64_t digits, int places) noexcept nogil

cdef class AccountRecorder(Outbox):
    cdef OrderStore store
    cdef readonly Collector reports, profit
    cdef Report extension
    cdef readonly list sent
    cdef char text[104]  # AMOUNT_TEXT_BYTES
    cdef void deliver(self, char* records, int64_t count, int64_t first) noexcept nogil
    @cython.final
    @cython.locals(records=bytes, fields=bytes)
    cdef void send(self, Report* report) noexcept
    @cython.final
    cdef void note_report(self, Report* report) noexcept nogil
    @cython.final
    cdef void note_profit(self, int32_t slot, int64_t time_ns) noexcept nogil
    @cython.final
    cdef double combine(self, Amount* amount, Amount* added, Amount* taken) noexcept nogil
    @cython.final
    cdef double read_text(self, int length) noexcept nogil
