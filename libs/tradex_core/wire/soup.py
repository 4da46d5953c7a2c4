"""SoupBinTCP 3.00 packets: a big-endian length that counts the type and the payload, then those two."""

from tradex_core.errors import InputError, TradexError
from tradex_core.records import CLIENT_ORDER_ID_BYTES, INT64_MAX

LOGIN, DATA, LOGOUT, CLIENT_HEARTBEAT = b"L", b"U", b"O", b"R"
ACCEPTED, REJECTED, DEBUG = b"A", b"J", b"+"
STILL_READING = b"reading"  # the text by which a relay says that its own client is not stalled
NOT_AUTHORIZED = b"A"  # why a login was rejected. The other cause is the session

FORMAT_VERSION = 2  # the newest of the messages inside the packets
FORMAT_WORD = b"format "

KEY_BYTES = 16  # the user name and the password
SESSION_BYTES = 10
SEQUENCE_BYTES = 20
ORDER_ID_BYTES = 8
HEARTBEAT_S = 1.0
SILENCE_S = 15.0
HISTORY_REMOVED = "Retention has removed the reports that would tell of that order"


class ProtocolError(TradexError):
    """The peer sent something that the order protocol does not allow."""


def packet(kind: bytes, payload: bytes = b"") -> bytes:
    return (len(payload) + 1).to_bytes(2) + kind + payload


def login_packet(key: str, session: str, next_seq: int) -> bytes:
    """A blank session means the current one, and sequence 0 means from now."""
    key = key.strip()  # one that was read from a file ends in a newline
    if len(key) != KEY_BYTES or not key.isascii():
        raise PermissionError(f"a key is {KEY_BYTES} letters and digits")
    if len(session) > SESSION_BYTES or not 0 <= next_seq < 2**63:
        raise ValueError(f"a login cannot ask for report {next_seq} of session {session!r}")
    return packet(LOGIN, f"{key}{session:>{SESSION_BYTES}}{next_seq:>{SEQUENCE_BYTES}}".encode("ascii"))


def format_packet(version: int) -> bytes:
    """From a client before its login, the newest format that it understands. From the exchange, the one to be used."""
    return packet(DEBUG, b"%b%d" % (FORMAT_WORD, version))


def read_format(text: bytes) -> int:
    digits = text.removeprefix(FORMAT_WORD)
    if not digits.isdigit() or len(digits) > 9 or not int(digits):
        raise ProtocolError("A format is a number from 1 up, as in `format 2`")
    return int(digits)


def question_packet(order_id: int, client_order_id: str) -> bytes:
    """What follows a login to the session ORDER. 0 and the empty text mean not given."""
    name = client_order_id.encode()
    check_question(order_id, name)
    return packet(DATA, order_id.to_bytes(ORDER_ID_BYTES, "little") + name)


def read_question(data: bytes) -> tuple[int, bytes]:
    """The order ID and the client order ID, from a packet's type and payload."""
    if not data.startswith(DATA) or len(data) <= ORDER_ID_BYTES:
        raise InputError("a login to ORDER must be followed by a data packet that names the order")
    order_id = int.from_bytes(data[1 : 1 + ORDER_ID_BYTES], "little", signed=True)
    name = data[1 + ORDER_ID_BYTES :].rstrip(b"\0")
    check_question(order_id, name)
    return order_id, name


def check_question(order_id: int, name: bytes) -> None:
    if not order_id and not name:
        raise InputError("name the order by `order_id` or `client_order_id`")
    if not 0 <= order_id <= INT64_MAX:
        raise InputError(f"an order ID is from 1 to {INT64_MAX}")
    if len(name) > CLIENT_ORDER_ID_BYTES or b"\0" in name:
        raise InputError(f"a client order ID has at most {CLIENT_ORDER_ID_BYTES} bytes, none of them zero")


def read_accepted(payload: bytes) -> tuple[str, int]:
    """The session, and the sequence number of the next report."""
    session = payload[:SESSION_BYTES].strip()
    sequence = payload[SESSION_BYTES:].strip()
    if len(payload) != SESSION_BYTES + SEQUENCE_BYTES or not session.isascii() or not sequence.isdigit():
        raise ProtocolError("the answer to the login is malformed")
    return session.decode(), int(sequence)


def skip_packets(packets: bytes, count: int) -> bytes:
    at = 0
    for _ in range(count):
        at += 2 + int.from_bytes(packets[at : at + 2])
    return packets[at:]
