errno: int
EAGAIN: int
POLLIN: int
POLLOUT: int
MSG_NOSIGNAL: int

class pollfd:
    fd: int
    events: int
    revents: int

def poll(watched: object, count: int, timeout_ms: int) -> int: ...
def recv(fd: int, buffer: object, size: int, flags: int) -> int: ...
def send(fd: int, buffer: object, size: int, flags: int) -> int: ...
