cimport cython
from libc.stdint cimport int64_t

from tradex_fix.codec cimport Buffer
from tradex_fix.codec cimport Message
from tradex_fix.codec cimport Clock

cdef int64_t LINE_ROOM, FLUSH_BYTES
cdef tuple SECRET_TAGS

@cython.final
cdef class Transcript:
    cdef object path
    cdef int64_t most_bytes, size
    cdef Buffer lines
    cdef Clock clock
    cdef int descriptor
    cdef bint has_warned
    cdef int add(self, bytes direction, const char* data, int64_t size, int64_t time_ns) except -1
    @cython.locals(encoded=bytes)
    cpdef note(self, str text)
    @cython.locals(frame=bytes)
    cpdef received(self, Message message, bint is_first=*)
    @cython.locals(shown=bytes)
    cpdef garbled(self, bytes data)
    cpdef flush(self)

@cython.locals(tag=int)
cdef bint has_secret(Message message) except -1
cdef bytes masked(Message message, bint is_logon)
