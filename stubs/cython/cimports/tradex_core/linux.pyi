errno: int
EAGAIN: int
ECONNREFUSED: int
EINTR: int
POLLIN: int
MS_SYNC: int
MSG_NOSIGNAL: int
EPOLLIN: int
EPOLLOUT: int
EPOLLRDHUP: int
EPOLLHUP: int
EPOLLERR: int
EPOLLET: int
EPOLL_CTL_ADD: int

class pollfd:
    fd: int
    events: int
    revents: int

class iovec:
    iov_base: object
    iov_len: int

class msghdr:
    msg_iov: iovec
    msg_iovlen: int

class mmsghdr:
    msg_hdr: msghdr

class epoll_data_t:
    u64: int

class epoll_event:
    events: int
    data: epoll_data_t

def read(fd: int, buffer: object, size: int) -> int: ...
def write(fd: int, buffer: object, size: int) -> int: ...
def close(fd: int) -> int: ...
def usleep(microseconds: int) -> int: ...
def sched_yield() -> int: ...
def poll(fds: object, count: int, timeout_ms: int) -> int: ...
def msync(start: object, size: int, flags: int) -> int: ...
def recv(fd: int, buffer: object, size: int, flags: int) -> int: ...
def send(fd: int, buffer: object, size: int, flags: int) -> int: ...
def sendmmsg(fd: int, messages: mmsghdr, count: int, flags: int) -> int: ...
def epoll_ctl(epoll: int, operation: int, fd: int, event: object) -> int: ...
def epoll_wait(epoll: int, events: object, count: int, timeout_ms: int) -> int: ...
def strnlen(text: object, size: int) -> int: ...
