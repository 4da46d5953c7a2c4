cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from tradex_fix.layout cimport Field

include "buffer.pxi"
include "writer.pxi"

cdef int64_t MAX_TAG_DIGITS, START_BYTES, MAX_VERSION_BYTES, MAX_LENGTH_DIGITS, TRAILER_BYTES, UNFINISHED, GARBLED
cdef int64_t DAYS_TO_1970, SIGNATURE_LENGTH, SIGNATURE
cdef bytes IS_LENGTH
cdef uint64_t COMMON_SLOTS
cdef bytearray COMMON_MEMORY
cdef uint64_t* COMMON_KEYS
cdef list COMMON_TEXTS

@cython.final
cdef class Message:
    cdef readonly bytes frame
    cdef bytes index
    cdef const char* start
    cdef Field* fields
    cdef int64_t count, arrived_ns
    cdef readonly int kind
    cdef uint8_t places[256]
    @cython.locals(at=int64_t)
    cdef void note_places(self) noexcept
    @cython.locals(at=int64_t)
    cpdef int64_t find(self, int tag) noexcept
    @cython.locals(value="const char*")
    cdef str text_at(self, int64_t at)
    cpdef str get(self, int tag)
    @cython.locals(key=uint64_t, offset=int64_t, slot=int64_t)
    cdef str common(self, int tag)
    cpdef int code(self, int tag) noexcept
    cpdef bint flag(self, int tag) noexcept
    cpdef int64_t number(self, int tag) noexcept
    cpdef int64_t time_us(self, int tag) noexcept
    cdef bint differs(self, int tag, bytes value) noexcept

@cython.final
cdef class Framer:
    cdef Buffer input, index
    cdef readonly Buffer skipped
    cdef int64_t at, fed_ns
    cdef readonly int64_t garbled_bytes
    cpdef feed(self, bytes data)
    @cython.locals(message=Message)
    cpdef Message take(self)
    cdef int skip(self) except -1

@cython.locals(at=int64_t, first=int64_t, body=int64_t, size=int64_t)
cdef int64_t frame_size(const char* start, int64_t held) except -2
@cython.locals(message=Message, at=int64_t, trailer="const char*")
cdef Message parse(const char* start, int64_t size, Buffer index)
@cython.locals(at=int64_t, first=int64_t, count=int64_t, tag=int64_t, data_tag=int64_t, data_size=int64_t)
cdef int64_t split_fields(const char* start, int64_t size, Field* fields) noexcept
@cython.locals(at=int64_t, number=int64_t)
cdef int64_t read_whole(const char* text, int64_t size) noexcept
@cython.locals(at=int64_t, time=int64_t, hour=int64_t, minute=int64_t, second=int64_t)
cdef int64_t read_time(const char* text, int64_t size) noexcept
@cython.locals(is_leap=bint, longest=int64_t, leap_days=int64_t)
cdef int64_t count_days(int64_t year, int64_t month, int64_t day) noexcept
@cython.locals(encoded=bytes)
cpdef parse_time(str text)
