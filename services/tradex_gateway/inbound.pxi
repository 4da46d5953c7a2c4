cimport cython
from libc.stdint cimport int64_t, uint8_t

from tradex_core.records cimport Request
from tradex_core.streams.publisher cimport Publisher
from tradex_gateway.layout cimport Connection

cdef int64_t UNREAD_PATIENCE_NS, LONGEST_REQUEST, SHORTEST_REQUEST

@cython.final
cdef class Inbound:
    cdef Sockets sockets
    cdef Shares shares
    cdef readonly Publisher requests
    @cython.locals(room=int64_t)
    cdef int64_t read(self, Connection* connection) noexcept nogil
    cdef int64_t room(self, int account) noexcept nogil
    cdef void take_packet(self, Connection* connection, const char* packet, int64_t size) noexcept nogil
    @cython.locals(junk=uint8_t, index=int64_t, length=int64_t, most=int64_t)
    cdef void take_request(self, Connection* connection, const char* payload, int64_t size) noexcept nogil
    cdef bint take_extension(self, Connection* connection, const char* fields, int64_t size) noexcept nogil
    cdef bint send_pending(self, Connection* connection) noexcept nogil
    cdef bint is_over_rate(self, Connection* connection) noexcept nogil
    @cython.locals(has_waited=bint)
    cdef bint may_ask(self, Connection* connection) noexcept nogil
    @cython.locals(may_trade=bint)
    cdef bint has_unread_requests(self, int account) noexcept nogil
    cdef Request* start(self, int kind, int account, int64_t connection_id) noexcept nogil

cdef int64_t packet_size(Connection* connection) noexcept nogil
cdef bint has_unread_bytes(Connection* connection) noexcept nogil
cdef bint has_input(Connection* connection) noexcept nogil
