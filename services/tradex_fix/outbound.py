"""A session's outgoing messages: their numbers, their copies in the store, and their replay."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_fix.layout import MESSAGE_ROOM, MsgType, Tag

from tradex_fix.codec import Buffer, Fields, Writer, encode_fields

if not cython.compiled:
    from tradex_fix.codec import write_message
    from tradex_fix.dialect import Dialect, Rewriter
    from tradex_fix.session_store import SessionStore
    from tradex_fix.transcript import Transcript

BACKLOG_BYTES = 1 << 20  # with this much unsent, nothing more is taken from the client or the exchange
MESSAGES_AT_ONCE = 256  # so that a long replay keeps no other session waiting
POSSIBLE_RESEND = b"97=Y\x01"


class Outbound:
    """With no `output`, messages get their numbers and their copies, and go nowhere."""

    def __init__(self, store: SessionStore, account: str, comp_id: str, transcript: Transcript) -> None:
        self.store = store
        self.progress = store.progress
        self.account = account
        self.comp_id = comp_id
        self.comp_ids = encode_fields([(Tag.SENDER_COMP_ID, comp_id), (Tag.TARGET_COMP_ID, account)])
        self.transcript = transcript
        self.dialect: Dialect
        self.output: Buffer | None = None
        self.header = Writer()
        self.rewritten = Buffer()
        self.replay_first = self.replay_stop = 0
        self.may_repeat = False  # what is delivered now may have been sent before a reset
        self.sent_count = self.resent_count = 0

    def attach(self, output: Buffer | None, dialect: Dialect) -> None:
        self.output = output
        self.dialect = dialect
        self.replay_first = self.replay_stop = 0

    def is_full(self) -> bool:
        return self.output is not None and self.output.size >= BACKLOG_BYTES

    def is_congested(self) -> bool:
        """Whether a client is there and has yet to take what it is owed."""
        if not self.progress.is_open:
            return False
        return self.progress.held > self.progress.held_taken or self.replay_first < self.replay_stop or self.is_full()

    def send(self, kind: int, fields: Fields = ()) -> None:
        self.send_encoded(kind, encode_fields(fields))

    def send_encoded(self, kind: int, fields: bytes) -> None:
        """A message of the session layer, or market data. Only a Reject is ever sent again."""
        self.store.has_decided = True
        self.number(kind, fields, len(fields), kind == MsgType.REJECT)

    def announce(self, kind: int, fields: Fields, route: bytes = b"") -> None:
        """`deliver`, for a message that no report of the exchange caused."""
        encoded = route + encode_fields(fields)
        self.store.has_decided = True
        self.deliver(kind, encoded, len(encoded))

    def deliver(self, kind: int, body: cython.Address, size: int) -> int:
        """An application message. It gets no number until a client can take it, so a reset cannot lose it."""
        if self.progress.is_open and not self.is_congested():
            return self.number(kind, body, size, True)
        self.progress.held += 1
        if self.may_repeat:
            flagged = POSSIBLE_RESEND + body[:size]
            return self.store.held.add(self.progress.held, kind, 0, flagged, len(flagged))
        return self.store.held.add(self.progress.held, kind, 0, body, size)

    def reset(self) -> None:
        self.store.reset_sequence()
        self.replay_first = self.replay_stop = 0

    def resend(self, first: int, last: int) -> None:
        """`last` is 0 for everything."""
        stop = min(last + 1, self.progress.next_out) if last else self.progress.next_out
        if self.replay_first < self.replay_stop:
            first, stop = min(first, self.replay_first), max(stop, self.replay_stop)
        self.replay_first, self.replay_stop = first, stop
        self.step()

    def step(self) -> bool:
        """Go on with a replay, or else with held messages. Says whether it did anything."""
        if self.is_full():
            return False
        if self.replay_first < self.replay_stop:
            self.replay_some()
            return True
        if not self.progress.is_open or self.progress.held == self.progress.held_taken:
            return False
        self.store.has_decided = True
        first = self.progress.held_taken + 1
        for _, kind, _, body in self.store.held.read(first, self.progress.held, MESSAGES_AT_ONCE):
            self.number(kind, body, len(body), True)
        self.progress.held_taken = min(self.progress.held_taken + MESSAGES_AT_ONCE, self.progress.held)
        return True

    def replay_some(self) -> None:
        seq = self.replay_first
        oldest = self.progress.next_out - self.store.kept_messages
        kept = self.store.sent.read(max(seq, oldest), self.replay_stop - 1, MESSAGES_AT_ONCE)
        for kept_seq, kind, sent_ns, body in kept:
            self.fill_gap(seq, kept_seq)
            self.write(kind, kept_seq, body, len(body), max(sent_ns, 1))
            seq = kept_seq + 1
        if len(kept) < MESSAGES_AT_ONCE:
            self.fill_gap(seq, self.replay_stop)
            seq = self.replay_stop
        self.replay_first = seq

    def fill_gap(self, first: int, stop: int) -> None:
        if first < stop:
            fields = encode_fields([(Tag.GAP_FILL_FLAG, "Y"), (Tag.NEW_SEQ_NO, stop)])
            self.write(MsgType.SEQUENCE_RESET, first, fields, len(fields), wall_ns())

    def number(self, kind: int, body: cython.Address, size: int, is_kept: bool) -> int:
        seq = self.progress.next_out
        self.progress.next_out += 1
        sent_ns = self.write(kind, seq, body, size, 0)
        if is_kept and size < MESSAGE_ROOM:
            self.store.sent.add(seq, kind, sent_ns, body, size)
        return 0

    def write(self, kind: int, seq: int, body: cython.Address, size: int, first_sent_ns: int) -> int:
        """Returns the SendingTime."""
        now_ns = max(wall_ns(), first_sent_ns)  # the clock may have been set back
        if self.output is None:
            return now_ns
        header = self.header
        header.body.size = 0
        header.code(Tag.MSG_TYPE, kind)
        header.body.add(self.comp_ids, len(self.comp_ids))
        header.number(Tag.MSG_SEQ_NUM, seq)
        header.time(Tag.SENDING_TIME, now_ns)
        if first_sent_ns:
            header.code(Tag.POSS_DUP_FLAG, ord("Y"))
            header.time(Tag.ORIG_SENDING_TIME, first_sent_ns)
        rewriter: Rewriter | None = self.dialect.rewriters.get(kind)
        if rewriter is not None:
            rewriter.rewrite(body, size, self.rewritten)
            body, size = self.rewritten.start, self.rewritten.size
        began = self.output.size
        write_message(self.output, self.dialect.begin_string, header.body, body, size)
        self.transcript.add(b" out ", self.output.start + began, self.output.size - began, now_ns)
        self.resent_count += first_sent_ns != 0
        self.sent_count += first_sent_ns == 0
        return now_ns
