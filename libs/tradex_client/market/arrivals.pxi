cimport cython

cdef class Arrivals:
    cdef readonly object lock
    cdef object acquire, release
    cdef public list queues
    cdef list ready
    cdef public bint is_closed
    cdef Py_ssize_t taken

cdef object take_one(Arrivals arrivals)
@cython.locals(copy=SymbolCopy)
cdef object take_locked(Arrivals arrivals)

cdef class UpdateIterator:
    cdef public Arrivals _arrivals
