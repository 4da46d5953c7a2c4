cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_core.records cimport Report, ReportExtension, Request

cdef int64_t HEADER_BYTES, SHORTEST_REPORT, FULL_REPORT, FULL_REQUEST, AVERAGE_PRICE_AT, FEE_AT

@cython.locals(count=int64_t, index=int64_t, size=int64_t, packets=bytes, start="char*", at="char*")
cpdef bytes encode_requests(bytes requests, uint64_t sender, uint64_t first_number, int options, bytes extensions=*)
@cython.locals(size=int64_t, extra=int64_t)
cdef int64_t put_request(char* packet, Request* request, const char* extension) noexcept nogil

@cython.final
cdef class Decoder:
    cdef uint64_t sender
    cdef readonly uint64_t answered
    cdef bint reads_extensions
    cdef readonly int64_t report_count
    cdef readonly list notices
    cdef bytes rest
    @cython.locals(start="const unsigned char*", end=int64_t, at=int64_t, count=int64_t, size=int64_t, reports=bytes)
    cpdef bytes feed(self, bytes data)
    cdef inline bint is_extended(self, int64_t size) noexcept
    @cython.locals(at=int64_t, size=int64_t, known=int64_t)
    cdef void copy_reports(self, const unsigned char* start, int64_t end, Report* report) noexcept

cdef void take_short_fee(Report* report) noexcept
@cython.locals(at=int64_t)
cdef bint has_only_figures(const unsigned char* payload, int64_t size) noexcept
@cython.locals(word=int64_t)
cdef int64_t word_at(const unsigned char* payload, int64_t size, int64_t at) noexcept
cdef void copy_extension(const unsigned char* payload, int64_t size, ReportExtension* extension) noexcept
cdef int64_t payload_size(const unsigned char* packet) noexcept
cdef int check_header(const unsigned char* packet) except -1
