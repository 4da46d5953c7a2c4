"""SoupBinTCP 3.00 packets: a big-endian length that counts the type and the payload, then those two."""

from tradex_core.errors import TradexError

LOGIN, LOGOUT, CLIENT_HEARTBEAT = b"L", b"O", b"R"
ACCEPTED, REJECTED, DEBUG = b"A", b"J", b"+"
NOT_AUTHORIZED = b"A"  # why a login was rejected. The other cause is the session

KEY_BYTES = 16  # the user name and the password
SESSION_BYTES = 10
SEQUENCE_BYTES = 20
HEARTBEAT_S = 1.0
SILENCE_S = 15.0


class ProtocolError(TradexError):
    """The peer sent something that the order protocol does not allow."""


def packet(kind: bytes, payload: bytes = b"") -> bytes:
    return (len(payload) + 1).to_bytes(2) + kind + payload


def login_packet(key: str, session: str, next_seq: int) -> bytes:
    """A blank session means the current one, and sequence 0 means from now."""
    if len(key) != KEY_BYTES or not key.isascii():
        raise PermissionError(f"a key is {KEY_BYTES} letters and digits")
    if len(session) > SESSION_BYTES or not 0 <= next_seq < 2**63:
        raise ValueError(f"a login cannot ask for report {next_seq} of session {session!r}")
    return packet(LOGIN, f"{key}{session:>{SESSION_BYTES}}{next_seq:>{SEQUENCE_BYTES}}".encode("ascii"))


def read_accepted(payload: bytes) -> tuple[str, int]:
    """The session, and the sequence number of the next report."""
    session, sequence = payload[:SESSION_BYTES].strip(), payload[SESSION_BYTES:].strip()
    if len(payload) != SESSION_BYTES + SEQUENCE_BYTES or not session.isascii() or not sequence.isdigit():
        raise ProtocolError("the answer to the login is malformed")
    return session.decode(), int(sequence)


def skip_packets(packets: bytes, count: int) -> bytes:
    at = 0
    for _ in range(count):
        at += 2 + int.from_bytes(packets[at : at + 2])
    return packets[at:]
