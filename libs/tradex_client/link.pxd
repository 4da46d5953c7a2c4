cimport cython

from tradex_core.wire.codec cimport Decoder

cdef Py_ssize_t READ_BYTES

@cython.final
cdef class SoupLink:
    cdef object address, accepted, _socket, _dialler, _targets
    cdef Decoder decoder
    cdef bint reached
    cdef int _descriptor
    cdef bytearray _outgoing, _incoming
    cdef str _explanation
    cdef double _spoke_s, _heard_s
    @cython.locals(sent=Py_ssize_t)
    cdef void write(self, bytes packets)
    cdef Py_ssize_t _offer(self, const char* data, Py_ssize_t size) noexcept
    cdef void keep_alive(self)
    cpdef bytes step(self)
    cpdef tuple interest(self)
    @cython.locals(size=Py_ssize_t)
    cdef bytes _read(self)

@cython.locals(descriptor=int, writing=bint, longest_s=double, timeout_ms=int, ready=int)
cpdef bint wait(tuple interest, double timeout_s)
cpdef double now_s() noexcept
