"""The receiving end of one MoldUDP64 channel, without I/O: packets in, and messages and requests out."""

from __future__ import annotations

import cython

from tradex_core.marketdata.layout import END_OF_SESSION, PACKET_MESSAGES
from tradex_core.wire.mold import FORMAT_MARK, HEADER

if not cython.compiled:
    from tradex_client.market.sequencer import Sequencer

WINDOW = 16  # requests at a time
RETRY_S = 0.1  # for their replies
MAX_SILENT_ROUNDS = 10  # of requests without any reply


class MoldReceiver:
    def __init__(self, session: str, next_sequence: int, format: int = 1) -> None:
        self.request_ending = FORMAT_MARK + bytes([format]) if format > 1 else b""
        self.session = session.encode()
        self.sequencer = Sequencer(next_sequence)
        self.unanswered = 0
        self.ask_at = 0.0
        self.silent_rounds = 0
        # It has skipped messages, heard another session or got no replies, and only ZeroMQ can tell more.
        self.is_in_doubt = False

    def hear(self, packet: bytes, *, is_reply: bool = False) -> list[bytes]:
        """Returns the messages that are now due. A heartbeat only says which number comes next.

        So does an end of session: only an older exchange sends one, and it goes on with that session when it restarts.
        """
        if len(packet) < HEADER.size:
            return []
        session, first, count = HEADER.unpack_from(packet)
        if session.strip() != self.session:
            self.is_in_doubt = True
            return []
        if is_reply:
            self.silent_rounds = 0
        if is_reply and not count:
            return self.hear_refusal(first)
        self.unanswered -= is_reply
        blocks = split_blocks(packet, 0 if count == END_OF_SESSION else count)
        return [] if blocks is None else self.sequencer.offer(first, blocks)

    def hear_refusal(self, first_held: int) -> list[bytes]:
        if first_held <= self.sequencer.next:  # we asked for what does not exist yet
            self.sequencer.last = self.sequencer.next - 1
            return []
        self.is_in_doubt = True
        return self.sequencer.skip_to(first_held)

    def requests(self, now: float) -> list[bytes]:
        """What to ask for now: nothing while earlier requests may still be answered."""
        if not self.sequencer.has_gap or (self.unanswered > 0 and now < self.ask_at):
            return []
        runs = self.sequencer.missing(PACKET_MESSAGES, WINDOW)
        self.unanswered = len(runs)
        self.ask_at = now + RETRY_S
        self.is_in_doubt |= self.silent_rounds >= MAX_SILENT_ROUNDS
        self.silent_rounds += 1
        return [HEADER.pack(self.session.ljust(10), first, count) + self.request_ending for first, count in runs]


def split_blocks(packet: bytes, count: int) -> list[bytes] | None:
    """None unless the packet holds exactly that many."""
    blocks: list[bytes] = []
    at = HEADER.size
    while at + 2 <= len(packet) and len(blocks) < count:
        start = at + 2
        at = start + (packet[at] << 8 | packet[at + 1])
        blocks.append(packet[start:at])
    return blocks if at == len(packet) and len(blocks) == count else None
