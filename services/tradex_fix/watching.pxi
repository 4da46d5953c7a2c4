cdef int POLLIN, POLLOUT

@cython.final
cdef class Watched:
    cdef readonly object poller
    cdef dict owners, masks
    @cython.locals(before=dict)
    cdef set(self, AccountSession owner, dict masks)
    cdef bint owns_all(self, AccountSession owner, dict masks) except -1

cdef int events(bint reading, bint writing) noexcept
