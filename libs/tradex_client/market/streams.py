"""The topics that are followed on one exchange: each in order and without gaps, whichever way its messages came."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

import cython

from tradex_client.market.requester import Requester
from tradex_client.market.updates import READERS, Gap, Json, Message, Reload
from tradex_core.marketdata.layout import MAX_JSON_MESSAGES

if not cython.compiled:
    from tradex_client.market.books import SymbolCopy
    from tradex_client.market.sequencer import Sequencer


class TopicStream(Sequencer):
    def __init__(self, topic: str, copy: SymbolCopy) -> None:
        Sequencer.__init__(self, copy.seqs[topic] + 1)
        self.topic = topic
        self.copy = copy
        self.name = f"{topic}:{copy.symbol}:"
        self.is_asking = False


class Streams:
    def __init__(self, requester: Requester, given: Collection[str], followed: Sequence[str]) -> None:
        """`given` are the subscriber's topics, and `followed` the numbered ones that it takes to make them."""
        self.requester = requester
        self.given = given
        self.followed = followed
        self.takes_new_symbols = False
        self.copies: dict[str, SymbolCopy] = {}
        self.streams: dict[tuple[str, str], TopicStream] = {}
        self.due: deque[tuple[SymbolCopy, Message]] = deque()

    def join(self, instruments: list[Json], timeout_s: float) -> None:
        """Start each symbol from a snapshot."""
        copies = [SymbolCopy(instrument["symbol"], self.given) for instrument in instruments]
        for copy, instrument in zip(copies, instruments, strict=True):
            copy.seqs = {topic: instrument["seq"][topic] for topic in self.followed}
            copy.load("status", instrument | {"seq": copy.seqs["status"]})
            for topic in ("depth", "orders", "status"):  # the list lacks only an auction's figures
                if instrument["phase"] == "auction" if topic == "status" else copy.seqs.get(topic):
                    request = {"type": "snapshot", "topic": f"{topic}:{copy.symbol}:"}
                    self.requester.ask(request, partial(copy.load, topic))
        self.requester.settle(timeout_s)
        for copy in copies:
            self.add(copy)

    def add(self, copy: SymbolCopy) -> None:
        self.copies[copy.symbol] = copy
        self.streams |= {(topic, copy.symbol): TopicStream(topic, copy) for topic in self.followed}

    def find(self, topic: str, symbol: str) -> TopicStream | None:
        if symbol not in self.copies and self.takes_new_symbols:  # listed since we joined, so it starts from nothing
            copy = SymbolCopy(symbol, self.given)
            copy.seqs = dict.fromkeys(self.followed, 0)
            self.add(copy)
        return self.streams.get((topic, symbol))

    def offer(self, topic: str, symbol: str, first: int, messages: list[Any]) -> None:
        if stream := self.find(topic, symbol):
            self.release(stream, stream.offer(first, messages))

    def expect(self, symbol: str, lasts: Json) -> None:
        """Learn the number of each topic's last message."""
        for topic in self.followed:
            if topic in lasts and (stream := self.find(topic, symbol)):
                stream.expect(lasts[topic])
                self.release(stream, [])

    def release(self, stream: TopicStream, messages: list[Message]) -> None:
        self.due.extend([(stream.copy, message) for message in messages])
        if stream.has_gap and not stream.is_asking:
            stream.is_asking = True
            ((first, count),) = stream.missing(MAX_JSON_MESSAGES, 1)
            request = {"type": "retransmit", "topic": stream.name, "from": first, "count": count}
            self.requester.ask(request, partial(self.fill, stream, first))

    def fill(self, stream: TopicStream, first: int, answer: Json) -> None:
        if "error" not in answer:
            stream.is_asking = False
            if not answer["messages"]:  # whatever told of them was wrong, or will tell again
                stream.last = max(answer["last"], stream.next - 1)
            self.release(stream, stream.offer(first, list(map(READERS[stream.topic], answer["messages"]))))
        elif stream.topic == "trades":
            self.skip(stream, answer.get("first_held", answer["last"] + 1) - 1, None)
        else:
            request = {"type": "snapshot", "topic": stream.name}
            self.requester.ask(request, lambda snapshot: self.skip(stream, snapshot["seq"], snapshot))

    def skip(self, stream: TopicStream, last: int, snapshot: Json | None) -> None:
        """Go on after messages that nobody has any more."""
        stream.is_asking = False
        gap = Gap(stream.copy.symbol, stream.topic, stream.next, last)
        notice: list[Message] = [Reload(gap, snapshot) if snapshot else gap] if last >= stream.next else []
        self.release(stream, notice + stream.skip_to(last + 1))
