cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.desk.desk cimport is_clients
from tradex_core.files.printer cimport Printer, put_digits
from tradex_core.records cimport Command, Extension, ExtensionCommand, Report, ReportExtension, Request

cdef list ACTIONS, KINDS, SIDES, TIMES_IN_FORCE, STATUSES, REASONS, OPTIONS, SELF_TRADE_MODES

@cython.final
cdef class TrailWriter:
    cdef Printer printer
    cdef object actions
    cdef dict accounts, cancelling
    cdef bytes commands
    cdef Extension request_fields, report_fields
    cdef int64_t next, position
    cdef readonly int64_t rows
    @cython.locals(index=int64_t)
    cpdef write(self, bytes commands, bytes reports)
    cdef int catch_up(self, int64_t position) except -1
    cdef bint note_mass_cancel(self, Command* command) except -1
    @cython.locals(account=int64_t, record=bytes, action=str, symbol=str, details=str)
    cdef int add_action(self, Command* command) except -1
    @cython.locals(is_named=bint, fields="Extension*")
    cdef int add_request(self, Command* command) except -1
    @cython.locals(is_echo=bint, fields="Extension*")
    cdef int add_report(self, Report* report) except -1
    cdef int terms(self, Extension* fields) except -1
    cdef int begin(self, int64_t position, int64_t time_ns, int64_t account) except -1
    cdef void word(self, bytes word) noexcept
    cdef void count(self, int64_t value) noexcept
    cdef void decimal(self, int64_t digits, int64_t places, int64_t least_places) noexcept
    @cython.locals(index=int, digits="const char*")
    cdef void origin(self, uint64_t sender, uint64_t number) noexcept
