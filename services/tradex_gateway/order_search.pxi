from libc.stdint cimport int64_t

from tradex_core.records cimport Report
from tradex_gateway.layout cimport Connection

cdef class OrderSearch(Backlog):
    cdef int64_t order_id, first, last, end, lowest_entered, command_seq, entered, latest_seq
    cdef bint is_command_whole, is_first_extended, has_read_account, is_conclusive
    cdef bind(self, Connection* connection)
    cdef rewind(self)
    cdef int64_t seek(self) except -1
    cdef void note(self, Report* report) noexcept
    cdef void note_command(self, Report* report) noexcept
    cdef bint is_asked_for(self, Report* report) noexcept
    cdef int64_t catch_up(self, int64_t live_position) except -1
    cdef void finish(self) noexcept

cdef bint gives_order_state(Report* report) noexcept
