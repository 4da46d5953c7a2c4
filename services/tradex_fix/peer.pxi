cimport cython
from libc.stdint cimport int64_t

from tradex_fix.codec cimport Buffer
from tradex_fix.codec cimport Framer

@cython.final
cdef class Peer:
    cdef readonly object socket, address, descriptor
    cdef object withheld
    cdef readonly Framer framer
    cdef readonly Buffer output
    cdef int64_t free, withheld_bytes, needed
    cdef double full_since_s, stalled_s
    cdef public double deadline_s
    cdef readonly bint is_gone, is_shut
    cpdef bytes read(self)
    cpdef write(self, double now_s, int64_t safe)
