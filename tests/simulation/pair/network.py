"""The link: messages in order, late or lost, on a connection that finds a restarted peer by itself."""

from collections import deque

from tradex_persister.replication.messages import Batches, FileBytes, Handover, LogBytes, Update, decode, encode


class Connection:
    def __init__(self, caller, address):
        self.caller, self.address = caller, address
        self.up, self.down = deque(), deque()  # of times and messages
        self.is_open = True  # at the caller's end


class Network:
    def __init__(self, world):
        self.world = world
        self.connections = []
        self.is_cut = False

    def post(self, queue, message):
        world = self.world
        frame = encode(message)
        if world.is_stormy and isinstance(message, Update) and world.chance.random() < 0.002:
            frame = self.damage(frame)
        queue.append((world.now + world.delay_s(), frame))

    def damage(self, frame):
        update = decode(frame)
        for piece in update.pieces:
            if isinstance(piece, Batches | LogBytes | FileBytes) and piece.data:
                data = bytearray(piece.data)
                data[self.world.chance.randrange(len(data))] ^= 4
                piece.data = bytes(data)
                self.world.count("pieces damaged")
        return encode(update)

    def reset(self):
        for connection in self.connections:
            connection.up.clear()
            connection.down.clear()

    def has_handover(self):
        return any(isinstance(decode(frame), Handover) for each in self.connections for _, frame in each.down)

    def deliver(self, endpoint):
        """To one node, whatever has come for it."""
        now = self.world.now
        self.connections = [each for each in self.connections if each.is_open or (each.up and each.up[0][0] > now - 1)]
        for connection in [] if self.is_cut else list(self.connections):
            while connection.address == endpoint.address and connection.up and connection.up[0][0] <= now:
                endpoint.node.hear_caller(connection, decode(connection.up.popleft()[1]), now)
            while connection is endpoint.connection and connection.down and connection.down[0][0] <= now:
                endpoint.node.hear_callee(decode(connection.down.popleft()[1]), now)


class Endpoint:
    """What one run of the replication service has in place of its sockets."""

    port = 1

    def __init__(self, network, host):
        self.network, self.host, self.address = network, host, host.address
        self.connection = self.node = None

    def answer(self, peer, message):
        self.network.post(peer.down, message)
        self.host.may_crash()

    def address_of(self, peer, _port):
        return peer.caller.address

    def dial(self, address, message):
        if self.connection and self.network.world.chance.random() < 0.5:
            self.connection.up.clear()
        self.hang_up()
        self.connection = Connection(self, address)
        self.network.connections.append(self.connection)
        self.send(message)

    def send(self, message):
        if self.connection:
            self.network.post(self.connection.up, message)
            self.host.may_crash()

    def hang_up(self):
        if self.connection:
            self.connection.is_open = False
        self.connection = None

    def free_control_port(self):
        pass
