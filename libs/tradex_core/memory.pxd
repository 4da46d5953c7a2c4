cimport cython

@cython.final
cdef class Slab:
    cdef readonly object mapping
    cdef char* start

@cython.locals(view="const unsigned char[::1]")
cdef char* address_of(object buffer) except? NULL
