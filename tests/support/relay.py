"""A TCP relay on loopback that loses data and connections when it is told to."""

import contextlib
import socket
import threading


class Relay:
    """While `lose_requests` or `lose_reports` is set, data in that direction vanishes and is counted in `lost`."""

    def __init__(self, target):
        self.target = target
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.lose_requests = self.lose_reports = self.refuse = False
        self.lost = b""
        self.sockets = []
        self.cutting = threading.Lock()  # a client that dials again at once must not meet the old switches
        threading.Thread(target=self.accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.sockets.append(self.listener)
        self.cut()
        self.listener.close()

    def cut(self):
        """End every connection. Later ones lose nothing."""
        with self.cutting:
            while self.sockets:
                end(self.sockets.pop())
            self.lose_requests = self.lose_reports = False
            self.lost = b""

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self.listener.accept()[0]
                if self.refuse:
                    near.close()
                    continue
                far = socket.create_connection(self.target)
                for each in (near, far):  # now, since a cut may close them as soon as they are listed
                    each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                with self.cutting:
                    self.sockets += [near, far]
                for route in ((near, far, "lose_requests"), (far, near, "lose_reports")):
                    threading.Thread(target=self.carry, args=route, daemon=True).start()

    def carry(self, source, sink, switch):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                if getattr(self, switch):
                    self.lost += data
                else:
                    sink.sendall(data)
        end(sink)
        source.close()


def end(connection):
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
