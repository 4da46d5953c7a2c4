cimport cython

@cython.final
cdef class Slab:
    cdef readonly object mapping
    cdef char* start

@cython.locals(start="char*")
cdef char* address_of(object buffer) except? NULL
