"""The JSON requests, and their answers."""

import ctypes
import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta, Raw

from tradex_core.errors import InputError
from tradex_core.marketdata.layout import MAX_JSON_MESSAGES, Topic
from tradex_core.marketdata.messages import JsonWriter
from tradex_core.marketdata.views import details_of, last_seqs, status_of
from tradex_core.records import INT64_MAX, Event, Side
from tradex_core.runtime.addresses import port_of
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.layout import Count, Meter
from tradex_core.wire.mold import format_of, targets_of
from tradex_retransmitter.archive import Search
from tradex_retransmitter.history import History, Listed
from tradex_retransmitter.index import Series
from tradex_retransmitter.shared import Fields, SharedAnswers

SERIES_OF = {"trades": Topic.TRADES, "depth": Topic.DEPTH, "orders": Topic.DEPTH, "status": Topic.STATUS}
Positive = Annotated[int, Meta(ge=1, le=INT64_MAX)]


class JsonRequest(msgspec.Struct, kw_only=True, tag_field="type", forbid_unknown_fields=True):
    id: int | str | None = None
    session: str | None = None


class RetransmitRequest(JsonRequest, tag="retransmit"):
    topic: str
    first: Positive = msgspec.field(name="from")
    count: Positive = MAX_JSON_MESSAGES


class SnapshotRequest(JsonRequest, tag="snapshot"):
    topic: str
    levels: Annotated[int, Meta(ge=0, le=INT64_MAX)] | None = None


class InstrumentsRequest(JsonRequest, tag="instruments"):
    pass


class Label(msgspec.Struct):
    """What can be echoed of a request that is otherwise bad."""

    id: int | str | None = None


class PendingAnswer(NamedTuple):
    """An answer that waits for the archive."""

    search: Search
    finish: Callable[[], bytes]


class Answers:
    def __init__(self, history: History, settings: Settings, meter: Meter) -> None:
        self.history = history
        self.settings = settings
        self.meter = meter
        self.decoder = msgspec.json.Decoder(RetransmitRequest | SnapshotRequest | InstrumentsRequest)
        self.writer = JsonWriter()
        self.shared = SharedAnswers(history)

    def may_be_large(self, text: bytes) -> bool:
        try:
            return not isinstance(self.decoder.decode(text), RetransmitRequest)
        except (ValueError, RecursionError):
            return False

    def answer(self, text: bytes, asked_ns: float = math.inf) -> bytes | PendingAnswer:
        """The answer has all that was released by `asked_ns`, and perhaps no more."""
        self.meter.counts[Count.GAP_REQUESTS] += 1
        try:
            request = self.decoder.decode(text)
            if request.session not in (None, self.history.session):
                raise InputError("that session has ended, and its numbers mean nothing in this one")
            if isinstance(request, RetransmitRequest):
                return self.retransmit(request)
            if isinstance(request, SnapshotRequest):
                return self.encode(request, self.snapshot(request, asked_ns))
            version = sum(cache.mirror.public_seq for cache in self.history.caches)
            return self.encode(request, self.shared.share("instruments", version, asked_ns, self.instruments))
        except (ValueError, RecursionError) as error:
            return self.refuse(text, str(error).replace("`$.", "`"))

    def refuse(self, text: bytes, cause: str) -> bytes:
        self.meter.counts[Count.GAP_REQUESTS_REFUSED] += 1
        try:
            label = msgspec.json.decode(text, type=Label)
        except (ValueError, RecursionError):
            label = Label()
        return self.encode(label, {"error": cause})

    def encode(self, request: JsonRequest | Label, answer: dict[str, object]) -> bytes:
        label = {} if request.id is None else {"id": request.id}
        return msgspec.json.encode(answer | label | {"session": self.history.session})

    def find_topic(self, topic: str) -> tuple[str, Listed]:
        kind, _, symbol = topic.removesuffix(":").partition(":")
        if not topic.endswith(":") or kind not in (*SERIES_OF, "quotes"):
            raise InputError(
                f"unknown topic {topic[:48]!r}: write trades, depth, orders, status or quotes, then :SYMBOL:"
            )
        if not (listed := self.history.symbols.get(symbol) or self.history.short_names.get(symbol)):
            raise InputError(f"unknown topic {topic[:48]!r}: that symbol is not listed")
        return kind, listed

    def retransmit(self, request: RetransmitRequest) -> bytes | PendingAnswer:
        kind, listed = self.find_topic(request.topic)
        if kind not in SERIES_OF:
            raise InputError("quotes are not numbered: ask for a snapshot")
        series = Series(listed.group, listed.index, SERIES_OF[kind])
        count = min(request.count, MAX_JSON_MESSAGES)
        search = self.history.recall(series, request.first, count, last_seqs(listed.book)[kind])
        finish = partial(self.finish, request, Topic[kind.upper()], listed, search)
        if search.is_done:
            return finish()
        self.history.archive.searches.put(search)
        return PendingAnswer(search, finish)

    def finish(self, request: RetransmitRequest, topic: Topic, listed: Listed, search: Search) -> bytes:
        answer: dict[str, object] = {"messages": Raw(self.writer.encode(topic, search.events, listed.first))}
        if search.first_held:
            cause = f"message {search.first} is no longer held: the first one still held is {search.first_held}"
            answer = {"error": cause, "first_held": search.first_held}
        elif search.error:
            answer = {"error": search.error}
        self.meter.counts[Count.GAP_REQUESTS_REFUSED] += "error" in answer
        self.meter.counts[Count.RETRANSMITTED] += len(search.events) // ctypes.sizeof(Event)
        return self.encode(request, answer | {"last": search.last})

    def snapshot(self, request: SnapshotRequest, asked_ns: float) -> Fields:
        kind, listed = self.find_topic(request.topic)
        build = partial(self.build_snapshot, request, kind, listed)
        if kind not in ("depth", "orders"):
            return build()
        fields = self.shared.share((request.topic, request.levels), listed.book.book_seq, asked_ns, build)
        is_current = fields["seq"] == listed.book.book_seq
        return fields | {"next_sequence": listed.mirror.public_seq + 1} if is_current else fields

    def build_snapshot(self, request: SnapshotRequest, kind: str, listed: Listed) -> Fields:
        stamp: dict[str, object] = {"next_sequence": listed.mirror.public_seq + 1}
        if request.levels is not None and kind not in ("depth", "orders"):
            stamp["warning"] = f"`levels` is for depth and orders, and does nothing for {kind}"
        if kind != "quotes":
            stamp["seq"] = last_seqs(listed.book)[kind]
        if kind in ("trades", "status"):
            return stamp | status_of(listed.book) | details_of(listed.book)
        levels = 1 if kind == "quotes" else INT64_MAX if request.levels is None else request.levels
        bids, asks = (listed.mirror.rows(self.writer, listed.index, side, levels, kind == "orders") for side in Side)
        if kind == "quotes":
            return stamp | {"bid": Raw(bids[1:-1] or b"null"), "ask": Raw(asks[1:-1] or b"null")}
        return stamp | {"bids": Raw(bids), "asks": Raw(asks)}

    def instruments(self) -> dict[str, object]:
        ordered = sorted(self.history.symbols.values(), key=lambda listed: listed.index)
        instruments = [each.rules | status_of(each.book) | {"seq": last_seqs(each.book)} for each in ordered]
        return {
            "instruments": Raw(msgspec.json.encode(instruments)),
            "channels": [self.channel(group) for group in range(len(self.history.caches))],
        }

    def channel(self, group: int) -> dict[str, object]:
        """Targets of format 1 come first, since a client that knows nothing of formats takes the first that suits."""
        targets = sorted(self.settings.feed_targets, key=format_of)
        channel: dict[str, object] = {
            "group": group,
            "targets": [f"udp://{host}:{port}" for host, port in targets_of(targets, group)],
            "request_port": port_of(self.settings, f"retransmit_udp-{group}"),
            "next_sequence": self.history.caches[group].mirror.public_seq + 1,
        }
        if targets and format_of(targets[-1]) > 1:
            channel["formats"] = list(map(format_of, targets))
        return channel
