"""An account's outgoing messages: their numbers, their copies in the store, and their replay."""

import time

from tradex_fix.codec import Fields, enclose, encode_fields, format_time
from tradex_fix.metrics import Metrics
from tradex_fix.store import AccountStore
from tradex_fix.tags import MsgType, Tag

COMP_ID = "TRADEX"
BACKLOG_BYTES = 1 << 20  # with this much unsent, nothing more is taken from the client or the gateway
MESSAGES_AT_ONCE = 256  # so that a long replay keeps no other session waiting
# The standard fills the place of these with a gap fill. A Reject is sent again.
NEVER_RESENT = frozenset("01245A")


class Outbound:
    def __init__(self, store: AccountStore, metrics: Metrics) -> None:
        self.store = store
        self.progress = store.progress
        self.metrics = metrics
        self.output = bytearray()
        self.is_open = False  # whether a client is there to take application messages
        self.may_hold = True  # whether the store may hold messages that have no number yet
        self.replay = range(0)
        self.sent_s = 0.0

    def attach(self, output: bytearray) -> None:
        self.output = output
        self.replay = range(0)

    @property
    def is_congested(self) -> bool:
        """Whether a client is there and has yet to take what it is owed."""
        return self.is_open and (self.may_hold or bool(self.replay) or len(self.output) >= BACKLOG_BYTES)

    def send(self, kind: str, fields: Fields = ()) -> None:
        """A message of the session layer."""
        self.number(kind, encode_fields(fields))

    def deliver(self, kind: str, fields: Fields) -> None:
        """An application message. It gets no number until a client can take it, so a reset cannot lose it."""
        if self.is_open and not self.is_congested:
            self.number(kind, encode_fields(fields))
        else:
            self.store.hold(kind, encode_fields(fields))
            self.may_hold = True

    def reset(self) -> None:
        self.store.reset_sequence()
        self.replay = range(0)

    def resend(self, first: int, last: int) -> None:
        """`last` is 0 for everything."""
        stop = min(last + 1, self.progress.next_out) if last else self.progress.next_out
        if self.replay:
            first, stop = min(first, self.replay.start), max(stop, self.replay.stop)
        self.replay = range(first, stop)
        self.step()

    def step(self) -> bool:
        """Go on with a replay, or else with held messages. Says whether it did anything."""
        if len(self.output) >= BACKLOG_BYTES:
            return False
        if self.replay:
            self.replay_some()
            return True
        if self.is_open and self.may_hold:
            held = self.store.take_held(MESSAGES_AT_ONCE)
            for kind, fields in held:
                self.number(kind, fields)
            self.may_hold = len(held) == MESSAGES_AT_ONCE
            return True
        return False

    def replay_some(self) -> None:
        seq, stop = self.replay.start, self.replay.stop
        kept = self.store.read_sent(seq, stop - 1, MESSAGES_AT_ONCE)
        for kept_seq, kind, sending_time, fields in kept:
            self.fill_gap(seq, kept_seq)
            self.write(kind, kept_seq, fields, sending_time)
            seq = kept_seq + 1
        if len(kept) < MESSAGES_AT_ONCE:
            self.fill_gap(seq, stop)
            seq = stop
        self.replay = range(seq, stop)

    def fill_gap(self, first: int, stop: int) -> None:
        if first < stop:
            fields = encode_fields([(Tag.GAP_FILL_FLAG, "Y"), (Tag.NEW_SEQ_NO, stop)])
            self.write(MsgType.SEQUENCE_RESET, first, fields, format_time())

    def number(self, kind: str, fields: bytes) -> None:
        seq = self.progress.next_out
        self.progress.next_out += 1
        sending_time = self.write(kind, seq, fields)
        if kind not in NEVER_RESENT:
            self.store.keep_sent(seq, kind, sending_time, fields)
        self.store.prune_sent(seq)

    def write(self, kind: str, seq: int, fields: bytes, first_sent: str = "") -> str:
        """Returns the SendingTime."""
        now = max(format_time(), first_sent)  # the clock may have been set back
        self.output += enclose(header(kind, self.store.account, seq, now, first_sent) + fields)
        self.sent_s = time.monotonic()
        (self.metrics.resent if first_sent else self.metrics.sent).inc()
        return now


def header(kind: str, account: str, seq: int, sending_time: str, first_sent: str = "") -> bytes:
    fields: list[tuple[int, object]] = [(Tag.MSG_TYPE, kind), (Tag.SENDER_COMP_ID, COMP_ID)]
    fields += [(Tag.TARGET_COMP_ID, account), (Tag.MSG_SEQ_NUM, seq), (Tag.SENDING_TIME, sending_time)]
    if first_sent:
        fields += [(Tag.POSS_DUP_FLAG, "Y"), (Tag.ORIG_SENDING_TIME, first_sent)]
    return encode_fields(fields)
