cimport cython
from libc.stdint cimport int64_t

ctypedef int (*Inspect)(void* frame) noexcept nogil
ctypedef int (*Move)(void* frame, void* socket, int flags) noexcept nogil
cdef Inspect zmq_msg_init, zmq_msg_more, zmq_msg_close
cdef Move zmq_msg_recv, zmq_msg_send
cdef int NO_WAIT, SEND_MORE

@cython.locals(messages=int64_t, more=int)
cpdef int64_t forward(size_t source, size_t sink, int64_t most) except -1
