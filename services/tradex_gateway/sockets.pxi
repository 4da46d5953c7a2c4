cimport cython
from libc.stdint cimport int32_t, int64_t

from tradex_core.linux cimport epoll_event
from tradex_core.memory cimport Slab
from tradex_core.records cimport Report
from tradex_core.telemetry.layout cimport Meter
from tradex_gateway.layout cimport Arrival, Connection
from tradex_gateway.transport cimport hang_up, receive_from, send_to

cdef int64_t ROWS_AT_ONCE

cdef int64_t SHORT_FEES

@cython.final
cdef class Sockets:
    cdef readonly object epoll
    cdef readonly Shares shares
    cdef int epoll_fd
    cdef Slab slab, list_slab, event_slab
    cdef Connection* table
    cdef int32_t* first_of_account
    cdef int32_t* count_of_account
    cdef int32_t* busy
    cdef readonly int32_t count
    cdef int32_t capacity, account_capacity, busy_count, used, free
    cdef int64_t serial, now_ns, wall_ns
    cdef Meter* meter
    cdef char extended_report[512]
    cdef epoll_event* events
    cdef void open(self, Arrival* arrival) noexcept nogil
    @cython.locals(found="Connection*")
    cdef Connection* find(self, int64_t connection_id) noexcept nogil
    cdef int64_t collect(self) noexcept nogil
    cdef void mark_busy(self, Connection* connection) noexcept nogil
    cdef bint receive(self, Connection* connection) noexcept nogil
    cdef bint put(self, Connection* connection, char kind, const char* payload, int64_t size) noexcept nogil
    cdef bint offer(self, Connection* connection, Report* report) noexcept nogil
    cdef void keep_rows(self, Connection* connection, char* rows, int64_t count) noexcept nogil
    cdef int64_t put_rows(self, Connection* connection) noexcept nogil
    cdef void free_rows(self, Connection* connection) noexcept nogil
    cdef void put_report(self, Connection* connection, Report* report) noexcept nogil
    @cython.locals(payload="char*", end=int64_t)
    cdef void put_extended(self, Connection* connection, Report* report, int64_t size) noexcept nogil
    cdef void end_statement(self, Connection* connection) noexcept nogil
    cdef bint flush(self, Connection* connection) noexcept nogil
    cdef void end(self, Connection* connection, const char* cause, char rejection) noexcept nogil
    cdef void drop(self, Connection* connection, const char* cause) noexcept nogil
    cdef void close(self, Connection* connection) noexcept nogil
    cdef void release(self, Connection* connection) noexcept nogil

cdef void keep_extension(Connection* connection, Report* record) noexcept nogil
cdef bint has_room(Connection* connection) noexcept nogil
cdef bint is_open(Connection* connection) noexcept nogil
cdef bint is_authorized(Connection* connection) noexcept nogil
cdef bint is_accepted(Connection* connection) noexcept nogil
