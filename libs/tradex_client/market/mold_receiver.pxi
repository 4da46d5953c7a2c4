cimport cython

@cython.locals(at=Py_ssize_t, start=Py_ssize_t, blocks=list)
cdef list split_blocks(bytes packet, Py_ssize_t count)
