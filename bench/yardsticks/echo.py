"""Do-nothing pyzmq servers, each in a process of its own, and the clients that time them."""

import multiprocessing
import time
from contextlib import contextmanager

import msgspec
import zmq

IN_FLIGHT = 8192


class Order(msgspec.Struct):
    client_order_id: str
    symbol: str
    side: str
    quantity: str
    price: str


def serve(kind, ports):
    """REP sends the bytes back. ROUTER decodes an order and encodes it again."""
    socket = zmq.Context().socket(kind)
    socket.hwm = 0
    ports.send(socket.bind_to_random_port("tcp://127.0.0.1"))
    decode, encode = msgspec.json.Decoder(Order).decode, msgspec.json.Encoder().encode
    while kind == zmq.REP:
        socket.send(socket.recv())
    while True:
        peer, order = socket.recv(), decode(socket.recv())
        socket.send(peer, zmq.SNDMORE)
        socket.send(encode(order))


@contextmanager
def connected(server_kind, client_kind):
    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.get_context("fork").Process(target=serve, args=(server_kind, theirs), daemon=True)
    server.start()
    try:
        with zmq.Context() as context, context.socket(client_kind) as socket:
            socket.hwm = 0
            socket.connect(f"tcp://127.0.0.1:{ours.recv()}")
            yield socket
    finally:
        server.kill()
        server.join()


def round_trips_ns(count):
    message, times = msgspec.json.encode(Order("1", "AAPL", "buy", "100", "12.30")), []
    with connected(zmq.REP, zmq.REQ) as socket:
        for _ in range(count):
            began = time.perf_counter_ns()
            socket.send(message)
            socket.recv()
            times.append(time.perf_counter_ns() - began)
    return times


def pipelined_seconds(count):
    """Like TradeX's side of the comparison, the client sends ready-made messages and does not decode the answers."""
    messages = [msgspec.json.encode(Order(str(index), "AAPL", "buy", "100", "12.30")) for index in range(count)]
    with connected(zmq.ROUTER, zmq.DEALER) as socket:
        socket.send(messages[0])
        socket.recv()
        began = time.perf_counter()
        for index, message in enumerate(messages):
            socket.send(message)
            if index >= IN_FLIGHT:
                socket.recv()
        for _ in range(min(IN_FLIGHT, count)):
            socket.recv()
        return time.perf_counter() - began
