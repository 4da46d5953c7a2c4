cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.records cimport Report

cdef int64_t HEADER_BYTES, SHORTEST_REPORT

@cython.locals(count=int64_t, index=int64_t, size=int64_t, packets=bytes, start="char*", at="char*")
cpdef bytes encode_requests(bytes requests, uint64_t sender, uint64_t first_number, int options)

@cython.final
cdef class Decoder:
    cdef uint64_t sender
    cdef readonly uint64_t answered
    cdef readonly list notices
    cdef bytes rest
    @cython.locals(start="const unsigned char*", end=int64_t, at=int64_t, count=int64_t, size=int64_t, reports=bytes)
    cpdef bytes feed(self, bytes data)
    @cython.locals(at=int64_t, size=int64_t)
    cdef void copy_reports(self, const unsigned char* start, int64_t end, Report* report) noexcept

cdef int64_t payload_size(const unsigned char* packet) noexcept
cdef int check_header(const unsigned char* packet) except -1
