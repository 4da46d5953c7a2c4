cimport cython
from libc.stdint cimport int64_t, uint64_t

from tradex_fix.buffer cimport Buffer, checksum

cdef int64_t SOH, ENVELOPE_BYTES

@cython.final
cdef class Clock:
    cdef int64_t second
    cdef bytes text
    cdef void write(self, Buffer target, int64_t time_ns) noexcept

@cython.final
cdef class Writer:
    cdef Buffer body
    cdef Clock clock
    cdef void begin(self, bytes route) noexcept
    @cython.locals(size=Py_ssize_t, data="const char*")
    cdef void text(self, int tag, str text) noexcept
    cdef void code(self, int tag, int code) noexcept
    cdef void number(self, int tag, uint64_t number) noexcept
    @cython.locals(scale=uint64_t, _=int64_t)
    cdef void decimal(self, int tag, uint64_t digits, int64_t places) noexcept
    cdef void time(self, int tag, int64_t time_ns) noexcept

cdef int write_message(Buffer target, bytes begin_string, Buffer header, const char* body, int64_t size) except -1
@cython.locals(message=Buffer)
cpdef bytes enclose(bytes fields, bytes begin_string=*)
