"""A FIX client that does only what it is told. It shares no code with the service. `|` stands for SOH."""

import re
import socket
from datetime import UTC, datetime, timedelta

MESSAGE = re.compile(rb"8=FIXT?\.\d\.\d\x019=(\d+)\x01(.*?\x01)10=(\d{3})\x01", re.DOTALL)
VERSIONS = "FIX.4.2", "FIX.4.4", "FIXT.1.1"
WITH_GROUPS = "V", "W", "X", "y", "AP"


def timestamp(shift_s=0):
    return (datetime.now(UTC) + timedelta(seconds=shift_s)).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def with_checksum(message):
    return message + b"10=%03d\x01" % (sum(message) % 256)


def frame(text, version="FIX.4.4"):
    body = text.replace("|", "\x01").encode(errors="surrogateescape")
    return with_checksum(b"8=%b\x019=%d\x01%b" % (version.encode(), len(body), body))


class Fields(dict):
    def entries(self, first):
        """Of the repeating group whose entries begin with this tag. The last has whatever follows it too."""
        entries = []
        for tag, value in self.pairs:
            entries += [{}] * (tag == first)
            if entries:
                entries[-1][tag] = value
        return entries


def fields_of(text):
    pairs = [field.split("=", 1) for field in text.replace("\x01", "|").split("|") if field]
    fields = Fields({int(tag): value for tag, value in pairs})
    fields.pairs = [(int(tag), value) for tag, value in pairs]
    assert len(fields) == len(pairs) or fields.get(35) in WITH_GROUPS, f"a tag repeats in {text!r}"
    return fields


def check(message, expected):
    """An empty value means that the tag must be absent."""
    assert message is not None, f"the connection closed before {expected}"
    wanted = fields_of(expected)
    assert {tag: message.get(tag, "") for tag in wanted} == wanted, message
    return message


class Wire:
    def __init__(self, address):
        self.socket = socket.create_connection(address, timeout=60)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.buffer = b""

    def receive(self):
        """The next message, or None once the connection has closed."""
        while not (found := MESSAGE.match(self.buffer)):
            try:
                data = self.socket.recv(1 << 14)
            except ConnectionResetError:
                data = b""
            if not data:
                return None
            self.buffer += data
        self.buffer = self.buffer[found.end() :]
        assert int(found[1]) == len(found[2])
        self.version = found[0][2 : found[0].index(1)].decode()
        assert found[0] == with_checksum(found[0][:-7])
        return fields_of(found[2].decode(errors="surrogateescape"))


class Initiator:
    def __init__(self, find_address, account, key, symbol, version="FIX.4.4", target="TRADEX"):
        self.version = version
        self.target = target
        self.find_address = find_address
        self.account = account
        self.key = key
        self.symbol = symbol
        self.seq = 1
        self.wire = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.hang_up()

    def connect(self):
        self.hang_up()
        self.wire = Wire(self.find_address())

    def hang_up(self):
        if self.wire:
            self.wire.socket.close()

    def send_logon(self, extra="", heartbeat_s=0):
        self.connect()
        self.seq = 1 if "141=Y" in extra else self.seq
        key = f"95={len(self.key)}|96={self.key}" if self.version == "FIX.4.2" else f"554={self.key}"
        self.send("A", f"98=0|108={heartbeat_s}|{key}|{'1137=9|' * (self.version == 'FIXT.1.1')}{extra}")

    def log_on(self, extra="", heartbeat_s=0):
        self.send_logon(extra, heartbeat_s)
        return self.expect("35=A|554=")

    def log_out(self):
        self.send("5")
        self.expect("35=5")
        assert self.receive() is None

    def compose(self, kind, fields="", seq=None):
        """Takes the next number, unless it is given one."""
        if seq is None:
            seq, self.seq = self.seq, self.seq + 1
        text = f"35={kind}|49={self.account}|56={self.target}|34={seq}|52={timestamp()}|{fields}"
        return frame(text.rstrip("|") + "|", self.version)

    def send(self, kind, fields="", seq=None):
        self.wire.socket.sendall(self.compose(kind, fields, seq))

    def send_again(self, kind, fields, seq):
        self.send(kind, f"43=Y|122={timestamp(-1)}|{fields}", seq)

    def terms(self, fields):
        """Those of a limit order to buy, unless `fields` says otherwise. An empty value removes a tag."""
        terms = {55: self.symbol, 54: "1", 60: timestamp(), 38: "10", 40: "2", 44: "10"} | fields_of(fields)
        return "".join(f"{tag}={value}|" for tag, value in terms.items() if value)

    def order(self, fields):
        self.send("D", self.terms(fields))

    def replace(self, fields):
        self.send("G", self.terms(fields))

    def cancel(self, fields):
        self.send("F", self.terms(f"40=|44=|{fields}"))

    def status(self, fields):
        self.send("H", self.terms(f"38=|40=|44=|60=|{fields}"))

    def receive(self):
        return self.wire.receive()

    def expect(self, expected):
        return check(self.receive(), expected)

    def expect_nothing(self):
        """A status request is answered after all that was asked before it."""
        self.status("11=nothing|55=NONE")
        self.expect(f"35=8|11=nothing|{'20=3' if self.version == 'FIX.4.2' else '150=I'}")
