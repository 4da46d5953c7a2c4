cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.decimals cimport parse_number
from tradex_core.memory cimport Slab
from tradex_core.records cimport Extension, Request
from tradex_core.times cimport TimeScanner
from tradex_core.trading.requests cimport parse_trail
from tradex_core.wire.codec cimport put_request as put_extended_request

cdef int64_t LONGEST_NUMBER, PACKET_HEADER_BYTES, SHORTEST_REQUEST
cdef int CANCEL_ALL_FIELDS, CANCEL_FIELDS, AMEND_FIELDS

@cython.final
cdef class JsonParser:
    cdef Slab slab
    cdef bytearray packets
    cdef Request request
    cdef Extension extension
    cdef TimeScanner times
    cdef const char* at
    cdef const char* token
    cdef int64_t token_size, written
    cdef int token_kind, options
    cdef uint64_t sender, message_number
    cdef bint allows_numbers
    cdef readonly uint64_t first_number
    cdef readonly int64_t batch_count
    cpdef begin(self, uint64_t sender, int options, bint allows_numbers)
    @cython.locals(index=int64_t, frames=list)
    cpdef int64_t read(self, list messages, int64_t start) except -1
    @cython.locals(end="const char*", is_batch=bint, is_read=bint)
    cdef bint read_message(self, bytes message) except -1
    cdef bint read_batch(self) noexcept nogil
    @cython.locals(fields=int, field=int)
    cdef bint read_request(self) noexcept nogil
    cdef void clear_request(self) noexcept nogil
    cdef bint is_complete(self, int fields) noexcept nogil
    cdef inline bint has_symbol(self) noexcept nogil
    @cython.locals(size=int64_t, packet="char*")
    cdef void put_request(self) noexcept nogil
    cdef int read_name(self) noexcept nogil
    cdef bint set_field(self, int field) noexcept nogil
    cdef bint set_word(self, int field) noexcept nogil
    cdef Extension* extend(self) noexcept nogil
    @cython.locals(name=bytes)
    cdef bint set_long_symbol(self) noexcept with gil
    @cython.locals(time_ns=int64_t)
    cdef bint set_expiry(self) noexcept nogil
    @cython.locals(digits=int64_t, places=int)
    cdef bint set_number(self, int field) noexcept nogil
    cdef bint set_text(self, char* field, int64_t size) noexcept nogil
    @cython.locals(size=int64_t)
    cdef inline int code(self, const char* word, int code) noexcept nogil
    cdef bint read_token(self) noexcept nogil
    @cython.locals(end="const char*")
    cdef bint read_text(self) noexcept nogil
    cdef bint read_number(self) noexcept nogil
    @cython.locals(count=int64_t)
    cdef int64_t skip_digits(self) noexcept nogil
    cdef inline bint skip(self, char character) noexcept nogil
    cdef inline void skip_space(self) noexcept nogil

cdef bint is_digit(char character) noexcept nogil
