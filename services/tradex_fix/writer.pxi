cimport cython
from libc.stdint cimport int64_t, uint64_t

cdef int64_t SOH, ENVELOPE_BYTES, FIELD_ROOM, MOST_DIGITS
cdef uint64_t POWERS[20]
cdef bytes DIGIT_TEXT
cdef const char* DIGIT_PAIRS

@cython.final
cdef class Clock:
    cdef int64_t second
    cdef bytes text
    @cython.locals(time_ms=int64_t)
    cdef char* put(self, char* at, int64_t time_ns) noexcept
    cdef void turn_to(self, int64_t second) noexcept
    cdef int write(self, Buffer target, int64_t time_ns) except -1

@cython.final
cdef class Writer:
    cdef Buffer body
    cdef Clock clock
    cdef void begin(self, bytes route) noexcept
    @cython.locals(size=Py_ssize_t, data="const char*", at="char*")
    cdef void text(self, int tag, str text) noexcept
    @cython.locals(at="char*")
    cdef void code(self, int tag, int code) noexcept
    cdef void number(self, int tag, uint64_t number) noexcept
    @cython.locals(scale=uint64_t, at="char*")
    cdef void decimal(self, int tag, uint64_t digits, int64_t places) noexcept
    cdef void time(self, int tag, int64_t time_ns) noexcept
    cdef void suffix(self, uint64_t number) noexcept
    cdef bint has_room(self, int64_t size) noexcept
    @cython.locals(at="char*")
    cdef char* open(self, int tag) noexcept
    cdef void close(self, char* end) noexcept

@cython.locals(count=int64_t)
cdef int64_t count_digits(uint64_t number) noexcept
cdef char* put_digits(char* at, uint64_t number, int64_t count) noexcept
cdef char* put_bytes(char* at, const char* data, int64_t size) noexcept
@cython.locals(length=int64_t, began="char*", at="char*")
cdef int write_message(Buffer target, bytes begin_string, Buffer header, const char* body, int64_t size) except -1
@cython.locals(message=Buffer)
cpdef bytes enclose(bytes fields, bytes begin_string=*)
