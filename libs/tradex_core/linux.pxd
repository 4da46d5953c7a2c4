# The system calls that the services make without the GIL.
from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef extern from "<errno.h>" nogil:
    int errno
    const int EAGAIN, ECONNREFUSED, EINTR

cdef extern from "<unistd.h>" nogil:
    int64_t read(int fd, void* buffer, size_t size)
    int64_t write(int fd, const void* buffer, size_t size)
    int close(int fd)
    int usleep(unsigned int microseconds)

cdef extern from "<string.h>" nogil:
    size_t strnlen(const char* text, size_t size)

cdef extern from "<sched.h>" nogil:
    int sched_yield()

cdef extern from "<poll.h>" nogil:
    struct pollfd:
        int fd
        short events, revents
    const int POLLIN
    int poll(pollfd* fds, unsigned long count, int timeout_ms)

cdef extern from "<sys/mman.h>" nogil:
    const int MS_SYNC
    int msync(void* start, size_t size, int flags)

cdef extern from "<sys/socket.h>" nogil:
    const int MSG_NOSIGNAL
    int64_t recv(int fd, void* buffer, size_t size, int flags)
    int64_t send(int fd, const void* buffer, size_t size, int flags)
    struct iovec:
        void* iov_base
        size_t iov_len
    struct msghdr:
        iovec* msg_iov
        size_t msg_iovlen
    struct mmsghdr:
        msghdr msg_hdr
    int sendmmsg(int fd, mmsghdr* messages, unsigned int count, int flags)

cdef extern from "<sys/epoll.h>" nogil:
    ctypedef union epoll_data_t:
        uint64_t u64
    struct epoll_event:
        uint32_t events
        epoll_data_t data
    const uint32_t EPOLLIN, EPOLLOUT, EPOLLRDHUP, EPOLLHUP, EPOLLERR, EPOLLET
    const int EPOLL_CTL_ADD
    int epoll_ctl(int epoll, int operation, int fd, epoll_event* event)
    int epoll_wait(int epoll, epoll_event* events, int count, int timeout_ms)
