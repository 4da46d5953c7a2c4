cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef int64_t SMALLEST_BYTES, LONGEST_NUMBER

@cython.final
cdef class Buffer:
    cdef bytearray memory
    cdef char* start
    cdef readonly int64_t size
    cdef int64_t capacity
    cdef int reserve(self, int64_t count) except -1
    @cython.locals(memory=bytearray)
    cdef int grow(self, int64_t capacity) except -1
    cpdef append(self, bytes data)
    cdef int extend(self, const char* data, int64_t count) except -1
    cpdef view(self, int64_t count)
    cpdef bytes take(self)
    cpdef drop(self, int64_t count)
    cdef void add(self, const char* data, int64_t count) noexcept
    cdef void add_byte(self, uint8_t byte) noexcept
    @cython.locals(at=int64_t, byte=uint8_t)
    cdef int add_readable(self, const char* data, int64_t count) except -1
    @cython.locals(size=int64_t)
    cdef void put_number(self, uint64_t number) noexcept
    @cython.locals(size=Py_ssize_t, data="const char*")
    cdef int put_text(self, str text) except -1
    cdef int64_t begin_row(self, int kind, int64_t session) except -1
    cdef void end_row(self, int64_t began) noexcept

@cython.final
cdef class Scanner:
    cdef bytes data
    cdef const unsigned char* start
    cdef readonly int64_t at, end
    cpdef open_row(self, int64_t at, int64_t limit)
    @cython.locals(number=uint64_t, byte=uint64_t, shift=int)
    cpdef int64_t number(self) noexcept
    @cython.locals(size=int64_t)
    cpdef bytes chunk(self)
    cpdef str text(self)

@cython.locals(total=uint8_t, at=int64_t)
cdef uint8_t checksum(const char* data, int64_t count) noexcept
