# The system calls of a round trip, without the objects and GIL hand-overs of Python's wrappers.
cdef extern from "<errno.h>" nogil:
    int errno
    const int EAGAIN

cdef extern from "<poll.h>" nogil:
    struct pollfd:
        int fd
        short events, revents
    const int POLLIN, POLLOUT
    int poll(pollfd* watched, unsigned int count, int timeout_ms)

cdef extern from "<sys/socket.h>" nogil:
    const int MSG_NOSIGNAL
    Py_ssize_t recv(int fd, void* buffer, size_t size, int flags)
    Py_ssize_t send(int fd, const void* buffer, size_t size, int flags)
