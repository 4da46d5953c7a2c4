cimport cython
from libc.stdint cimport int64_t

ctypedef int (*OfFrame)(void* frame) noexcept nogil
ctypedef char* (*DataOfFrame)(void* frame) noexcept nogil
ctypedef int (*NumberOfFrame)(void* frame, int name) noexcept nogil
ctypedef const char* (*TextOfFrame)(void* frame, const char* name) noexcept nogil
ctypedef int (*Receive)(void* frame, void* socket, int flags) noexcept nogil
ctypedef int (*Send)(void* socket, const char* data, size_t size, int flags) noexcept nogil

cdef int NO_WAIT, MORE, SOURCE_DESCRIPTOR, UNREACHABLE

@cython.final
cdef class Run:
    cdef readonly bytes number, identity, address
    cdef readonly int descriptor
    cdef readonly list messages
    cdef readonly int64_t most_frames

@cython.final
cdef class Frames:
    cdef void* socket
    cdef int64_t kept_frames
    cdef readonly bint is_emptied
    cdef readonly int64_t total_bytes
    cdef int64_t frame[8]
    cdef OfFrame zmq_msg_init, zmq_msg_close, zmq_msg_more
    cdef DataOfFrame zmq_msg_data
    cdef NumberOfFrame zmq_msg_get
    cdef TextOfFrame zmq_msg_gets
    cdef Receive zmq_msg_recv
    cdef Send zmq_send
    cpdef list receive(self, int64_t most, int64_t most_bytes)
    @cython.locals(run=Run, frame=bytes, number=bytes, size=int64_t)
    cdef int64_t read_message(self, bytes identity, list runs) except -1
    cdef bytes read_frame(self)
    @cython.locals(text="const char*")
    cdef bytes property_of_frame(self, const char* name)
    @cython.locals(count=int64_t, size=int64_t, message=bytes, failure=int)
    cpdef tuple send(self, bytes identity, object messages, int64_t most_bytes)
    cdef int send_frame(self, bytes frame, int flags) except -1

cdef void* find(str name) except NULL
