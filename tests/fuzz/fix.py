"""FIX: the whole service as a client finds it, and its store with rows that were forged."""

import socket
from contextlib import ExitStack, suppress

from prometheus_client import CollectorRegistry

from tests.fix.initiator import MESSAGE, VERSIONS, Initiator, frame, timestamp, with_checksum
from tests.fix.viewing import request_for
from tests.fuzz.mutations import in_pieces, some_number, spoil_bytes
from tests.fuzz.soup import drain
from tests.support.stepped import SteppedExchange
from tradex_core.errors import TradexError
from tradex_core.runtime.keys import read_keys
from tradex_core.runtime.numbered_logs import log_files
from tradex_core.runtime.settings import Settings
from tradex_fix import acceptor
from tradex_fix.log import Log
from tradex_fix.metrics import Metrics
from tradex_fix.store import Store
from tradex_fix.surroundings import COMP_IDS, Surroundings

WORDS = [b"\x01", b"=", b"8=FIX", b"\x019=", b"\x0110=", b"354=3\x01355=", b"95=99\x0196=", b"-", b"9" * 20, b"\xff"]
WORDS += [b"\x0143=Y", b"\x0197=Y", b"\x01453=2\x01448=a", b"\x0150=desk", b"\x019999=x", b"\x01141=Y", b"\x010=", b"."]
TAGS = [
    0,
    1,
    7,
    11,
    16,
    18,
    22,
    34,
    36,
    37,
    38,
    40,
    41,
    43,
    44,
    48,
    54,
    55,
    59,
    60,
    75,
    97,
    99,
    111,
    122,
    123,
    126,
    146,
]
TAGS += [211, 262, 263, 264, 265, 267, 269, 432, 453, 530, 585, 586, 715, 724, 789, 836, 1094, 1138, 2047, 2048, 8013]
VALUES = [*"0123467BPYNao.-", "", "6 a o", "A", "[N/A]", "NONE", "é" * 32, "x" * 64, "9" * 32, "0." + "0" * 31 + "1"]
VALUES += ["00010101-00:00:00", "99991231-23:59:60.999999999999", "00010101", "99991231", "-0", "\udcff"]


def some_message(chance):
    name, other = (chance.choice("abcdef") for _ in range(2))
    order = f"55=A|54={chance.choice('12')}|60={timestamp()}"
    terms = f"11={name}|{order}|38={chance.randint(1, 9)}"
    limit = f"{terms}|40=2|44={chance.randint(9, 11)}"
    kind, text = chance.choice(
        [("D", limit)] * 6
        + [("D", f"{terms}|40=P|18=a|211=1"), ("D", f"{limit}|59=6|126={timestamp(5)}"), ("D", f"{terms}|40=3|99=10")]
        + [("G", f"41={other}|{limit}"), ("F", f"11={name}|41={other}|{order}"), ("F", f"11={name}|37=2")]
        + [("H", f"11={name}|55=A|54=1"), ("q", f"11={name}|530=7|60={timestamp()}"), ("AF", "584=m|585=7")]
        + [
            ("AN", "710=p|724=0"),
            ("V", request_for(name, "A", depth=chance.randrange(3))),
            ("e", f"324={name}|263=1|55=A"),
        ]
        + [("x", "320=l|559=4"), ("c", "320=d|321=3"), ("g", "335=s|263=1"), ("1", "112=t"), ("2", "7=1|16=0")]
    )
    pairs = [field.split("=") for field in text.split("|") if field]
    for _ in range(chance.choice([0, 0, 1, 1, 3])):
        value = chance.choice([*VALUES, str(some_number(chance)), timestamp(-1)])
        if chance.random() < 0.5:
            chance.choice(pairs)[1] = value
        else:
            pairs.insert(chance.randint(0, len(pairs)), [chance.choice(TAGS), value])
    return kind, "|".join(f"{tag}={value}" for tag, value in pairs)


def client_bytes(chance, key):
    """A Logon and messages, spoiled in their fields, inside a good frame, or in the framing."""
    firm = Initiator(None, "alice", key, "A", chance.choice(VERSIONS), chance.choice([*COMP_IDS, *COMP_IDS[:1] * 4]))
    logon = f"98=0|108=1|141=Y|554={key}|{'1137=9' * ('T' in firm.version)}"
    frames = [firm.compose("A", logon), *(firm.compose(*some_message(chance)) for _ in range(40))]
    for at in chance.sample(range(len(frames)), chance.choice([0, 1, 3])):
        if chance.random() < 0.7:
            body = spoil_bytes(chance, MESSAGE.match(frames[at])[2], WORDS)[:8000]
            frames[at] = frame(body.decode(errors="surrogateescape"), firm.version)
        else:
            frames[at] = spoil_bytes(chance, frames[at], WORDS)
    return b"".join(frames)


class Service:
    """With the exchange in the same thread."""

    def __init__(self, stack, folder, chance):
        (folder / "instruments.csv").write_text("symbol,security_id\nA,B\n")
        self.exchange = stack.enter_context(SteppedExchange(folder, instruments=str(folder / "instruments.csv")))
        self.door = self.exchange.open_door()
        self.keys = read_keys(self.exchange.directory.keys_file)
        self.gateway, self.listener = (stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2))
        self.gateway.setblocking(False)
        directory = self.exchange.directory
        settings = Settings(data=str(directory.path), fix_ignore_tags=chance.choice([(), ("*",)]))
        address = f"tcp://127.0.0.1:{self.gateway.getsockname()[1]}"
        acceptor.IDLE_S = acceptor.TICK_S = 0
        surroundings = Surroundings(settings, self.exchange.segment, directory, address, Metrics(CollectorRegistry()))
        self.acceptor = acceptor.Acceptor(surroundings, self.listener)
        stack.callback(self.close)

    def turn(self, machine, count=1):
        for _ in range(count):
            machine.now_ns.value += 5_000_000
            self.acceptor.turn()
            with suppress(BlockingIOError):
                self.door.adopt(self.gateway.accept()[0])
            self.exchange.settle()

    def talk(self, machine, pieces):
        received = b""
        with socket.create_connection(self.listener.getsockname()) as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setblocking(False)
            for piece in [*pieces, *[b""] * 40]:
                with suppress(BlockingIOError, ConnectionError):
                    connection.send(piece)
                self.turn(machine)
                received += drain(connection)
        self.turn(machine, 3)
        return received

    def close(self):
        for account_session in self.acceptor.account_sessions.values():
            account_session.close()
        for peer in self.acceptor.pending.closing:
            peer.socket.close()
        self.acceptor.pending.transcript.close()
        self.acceptor.safety.close()
        self.acceptor.store.log.close()


def fuzz_fix(chance, folder, tally, machine):
    """Each answer is well framed, a bystander is served afterwards, and the store loads as it was left."""
    with ExitStack() as stack:
        service = Service(stack, folder, chance)
        for _ in range(5):
            received = service.talk(machine, in_pieces(chance, client_bytes(chance, service.keys["alice"])[:100_000]))
            at = 0
            while found := MESSAGE.match(received, at):
                assert (int(found[1]), found[0]) == (len(found[2]), with_checksum(found[0][:-7]))
                assert b"=\x01" not in found[0].replace(b"==\x01", b"") or b"\x01112=" in found[0]
                tally[found[2].partition(b"\x01")[0].decode()] += 1
                at = found.end()
        bob = Initiator(None, "bob", service.keys["bob"], "A")
        pieces = [bob.compose("A", f"98=0|108=0|554={bob.key}"), bob.compose("D", bob.terms("11=b"))]
        assert b"\x01150=0\x01" in service.talk(machine, pieces), "the bystander was not answered"
        left = summarise(service.acceptor.store)
    data = service.exchange.directory.path
    store = Store(data, service.exchange.segment.session, 1000)
    store.log.close()
    for name, parts in summarise(store).items():
        for loaded, kept in zip(parts, left[name], strict=True):
            assert loaded == kept, (loaded, kept)
    forge_rows(chance, data, tally)


def summarise(store):
    return {
        name: (
            [(order.order_id, order.name, order.filled, order.notional) for order in each.open_orders()],
            [ticket.number for ticket in (*each.in_flight, *each.waiting)],
            {name: len(each.answered_as(name)) for name in each.answered},
            each.sent.read(1, 10**9, 10**6),
        )
        for name, each in store.sessions.items()
    }


def forge_rows(chance, data, tally):
    """Under good checksums. A start takes them or names the store."""
    batches = [content[start:end] for _, content, start, end in Log(data / "fix").replay()]
    for _ in range(10):
        for path in log_files(data / "fix"):
            path.unlink()
        log = Log(data / "fix")
        log.begin_file()
        forged = chance.sample(range(len(batches)), min(len(batches), 3))
        for at, rows in enumerate(batches):
            log.rows.append(spoil_bytes(chance, rows, keep_size=True) if at in forged else rows)
        log.commit()
        log.close()
        try:
            Store(data, "", 1000).log.close()
            tally["start done"] += 1
        except TradexError:
            tally["start refused"] += 1
