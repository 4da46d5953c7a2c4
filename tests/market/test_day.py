"""Random flows under all the rules, changes of tick and lot among them, as each kind of subscriber hears them."""

from collections import Counter, deque
from decimal import Decimal
from random import Random

from tests.market.stage import SESSION, Stage
from tests.market.test_messages import TOPICS, by_topic
from tests.model.day_flow import DayFlow
from tests.model.exchange import Model
from tradex_client.market.compiled import Decoder, MoldReceiver, Streams
from tradex_client.market.updates import READERS, STATUS_AMOUNTS, STATUS_DETAILS, Quote, read_status
from tradex_core.embedded.views import StatusUpdate, read_updates
from tradex_core.marketdata.messages import encode_packet
from tradex_core.records import Event
from tradex_core.wire.mold import HEADER

FURTHER = (*STATUS_AMOUNTS, *STATUS_DETAILS)


def whole(update):
    return *update, *(getattr(update, name) for name in FURTHER if isinstance(update, StatusUpdate))


def level_of(row):
    return row and (Decimal(row[0]), Decimal(row[1]), row[2])


def play(stage, chance):
    flow, model = DayFlow(chance), Model(1000)
    events, frames, packets, script = b"", [], [], deque(flow.listings())
    for _ in range(350):
        script = script or deque(flow.commands(model))
        model.apply(script[0])
        events += stage.apply(script.popleft())
        if chance.random() < 0.1:
            frames, packets = frames + stage.frames(), packets + stage.packets()
    return flow.symbols, events, by_topic(frames + stage.frames()), packets + stage.packets()


def check_flow(stage, chance, seen):
    symbols, events, heard, packets = play(stage.start("", binary=True, format=2), chance)
    streams, channel = Streams(None, TOPICS, ["status", "orders", "trades"]), MoldReceiver(SESSION, 1)
    streams.takes_new_symbols, decoder = True, Decoder(streams)
    records = [events[at : at + 128] for at in range(0, len(events), 128)]
    public = [record for record in records if Event.from_buffer_copy(record).public_seq]
    for packet in packets:
        _, first, count = HEADER.unpack_from(packet)
        asked = b"".join(public[first - 1 : first - 1 + count])
        assert encode_packet(SESSION.encode(), first, asked, stage.segment, 2) == packet
        for block in channel.hear(packet):
            decoder.decode(block)
    binary = [update for copy, message in streams.due for update in copy.apply(message)]
    embedded = list(read_updates(events, stage.segment.first_market))
    for symbol in (f"S{index}" for index in symbols):
        for topic in TOPICS[:4]:
            name = f"{topic}:{symbol}:"
            assert stage.retransmit(name)["messages"] == heard[name]
            updates = list(map(READERS[topic], heard[name]))
            for other in ([binary] if topic == "orders" else [binary, embedded]) if updates else []:
                alike = [each for each in other if type(each) is type(updates[0]) and each.symbol == symbol]
                assert list(map(whole, updates)) == list(map(whole, alike))
        quotes = [(each.bid, each.ask) for each in binary if type(each) is Quote and each.symbol == symbol]
        assert [(level_of(each["bid"]), level_of(each["ask"])) for each in heard[f"quotes:{symbol}:"]] == quotes
        copy = streams.copies[symbol]
        book = stage.ask(type="snapshot", topic=f"orders:{symbol}:")
        assert tuple(list(map(level_of, book[side])) for side in ("bids", "asks")) == copy.orders()
        status = stage.ask(type="snapshot", topic=f"status:{symbol}:")
        assert whole(read_status(status | {"symbol": symbol, "time_ns": copy.status.time_ns})) == whole(copy.status)
        seen.update(name for status in heard[f"status:{symbol}:"] for name in (*status, status["phase"]))
    seen["units"] += any(Event.from_buffer_copy(record).units for record in public)


def test_every_way_of_hearing_agrees(tmp_path):
    seen = Counter()
    for seed in range(20):
        print("seed", seed)
        (tmp_path / str(seed)).mkdir()
        with Stage(tmp_path / str(seed)) as stage:
            check_flow(stage, Random(seed), seen)
    assert all(seen[name] for name in (*FURTHER, "closed", "delisted", "units")), seen
