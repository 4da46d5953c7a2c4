"""What the feed publishes and the retransmitter answers, message by message."""

import json
import struct
from collections import defaultdict, deque
from decimal import Decimal
from random import Random

import pytest

from tests.market.stage import SESSION, Stage
from tests.model.exchange import Model
from tests.model.flow import Flow
from tests.support.engines import new
from tests.support.waiting import wait_for
from tradex_client.market.compiled import Decoder, MoldReceiver, Streams
from tradex_client.market.updates import READERS, Quote
from tradex_core import Instrument, commands
from tradex_core.embedded.views import read_updates
from tradex_core.marketdata.messages import JsonWriter
from tradex_core.marketdata.mirror import Mirror
from tradex_core.records import UNCHANGED, Command, CommandKind, Option, Phase, Side
from tradex_core.telemetry.layout import Count, Timing
from tradex_core.wire.mold import HEADER

BUY, SELL = Side.BUY, Side.SELL
TOPICS = ("trades", "depth", "orders", "status", "quotes")


def by_topic(frames):
    heard = defaultdict(list)
    for topic, messages in frames:
        heard[topic] += messages
    return heard


def plain(messages):
    return [{name: value for name, value in each.items() if name not in ("symbol", "time_ns")} for each in messages]


def test_each_topic_word_for_word(stage):
    stage.start("")
    stage.list(0, Instrument("AAPL", ltp="12", lower_limit="10"))
    stage.apply(new(1, BUY, 100, 1230, time_ns=7), new(2, SELL, 40, 1200))
    stage.apply(Command(kind=CommandKind.AMEND, order_id=1, quantity=90), Command(kind=CommandKind.CANCEL, order_id=1))
    heard = by_topic(stage.frames())
    at = {"side": "buy", "price": "12.30"}
    assert heard["depth:AAPL:"][0] == {"symbol": "AAPL", "time_ns": 7, "seq": 1, **at, "quantity": "100", "orders": 1}
    assert plain(heard["depth:AAPL:"])[3] == {"seq": 4, **at, "quantity": "0", "orders": 0}
    assert plain(heard["trades:AAPL:"]) == [{"seq": 1, "price": "12.30", "quantity": "40", "aggressor": "sell"}]
    assert plain(heard["orders:AAPL:"]) == [
        {"seq": seq, **at, "quantity": quantity, "reference": 1, "action": action}
        for seq, action, quantity in [(1, "add", "100"), (2, "execute", "60"), (3, "change", "50"), (4, "delete", "0")]
    ]
    assert plain(heard["quotes:AAPL:"])[2:] == [{"bid": ["12.30", "50", 1], "ask": None}, {"bid": None, "ask": None}]
    prices = {"last_price": "12.00", "lower_limit": "10.00", "upper_limit": None, "indicative_price": None}
    assert plain(heard["status:AAPL:"]) == [{"seq": 1, "phase": "open", **prices}]


def test_binary_messages_have_the_documented_offsets(stage):
    stage.start(binary=True).packets()
    stage.list(2, Instrument("BTC", "0.05", "0.001", ltp="1"))
    stage.apply(new(1, SELL, 1500, 30, symbol=2, time_ns=9), new(2, BUY, 500, 30, symbol=2, time_ns=10))
    stage.apply(commands.set_phase(Phase.HALTED, 2))
    (packet,) = stage.packets()
    assert packet == b"".join(
        [
            struct.pack(">10sQH", SESSION.encode(), 1, 4),
            b"\0\x38" + struct.pack("<cBBBi4q16s", b"L", 0, 2, 3, 2, 0, 100, 0, 0, b"BTC"),
            b"\0\x38" + struct.pack("<cBBBi6q", b"A", 2, 2, 3, 2, 9, 1, 1, 150, 1500, 0),
            b"\0\x38" + struct.pack("<cBBBi6q", b"E", 2, 2, 3, 2, 10, 2, 1, 150, 500, 1),
            b"\0\x38" + struct.pack("<cBBBi6q", b"S", 1, 2, 3, 2, 0, 150, 0, 0, 0, 2),
        ]
    )


def test_a_full_datagram_has_25_messages_and_fits_ethernet(stage):
    stage.list(0, Instrument("AAPL"))
    stage.start(binary=True).packets()
    stage.apply(*(new(number, BUY, 1, number) for number in range(1, 311)))
    packets = stage.packets()
    assert [HEADER.unpack_from(packet)[1:] for packet in packets] == [*((2 + 25 * n, 25) for n in range(12)), (302, 10)]
    assert max(map(len, packets)) <= 1472
    assert wait_for(stage.heartbeats, "a heartbeat")[0] == HEADER.pack(SESSION.encode(), 312, 0)


def test_a_target_where_nobody_listens_loses_no_packet_once_somebody_does(stage):
    stage.list(0, Instrument("AAPL"))
    stage.start(binary=True).packets()
    stage.listener.connect(("127.0.0.1", stage.listener.getsockname()[1]))  # now the feed's packets are refused
    for number in range(1, 4):
        stage.apply(new(number, BUY, 1, 1))
        assert not stage.packets()
    stage.listener.connect(stage.sender.getsockname())
    stage.apply(new(4, BUY, 1, 1))
    assert HEADER.unpack_from(stage.packets()[0])[1:] == (5, 1)
    assert stage.meter.counts[Count.DATAGRAMS_DROPPED] == 0


@pytest.mark.parametrize("seed", range(40))
def test_every_way_of_hearing_agrees_with_the_engine(stage, seed):
    flow, model, random = Flow(Random(seed)), Model(1000), Random(seed)
    stage.start("", binary=True)
    events, frames, packets, script = b"", [], [], deque(flow.listings())
    for _ in range(300):
        command = script.popleft() if script else flow.command(model)
        model.apply(command)
        events += stage.apply(command)
        if random.random() < 0.1:
            frames, packets = frames + stage.frames(), packets + stage.packets()
    heard, packets = by_topic(frames + stage.frames()), packets + stage.packets()

    streams, channel = Streams(None, TOPICS, ["status", "orders", "trades"]), MoldReceiver(SESSION, 1)
    streams.takes_new_symbols, decoder = True, Decoder(streams)
    for block in (block for packet in packets for block in channel.hear(packet)):
        decoder.decode(block)
    binary = [update for copy, message in streams.due for update in copy.apply(message)]
    embedded = list(read_updates(events, stage.segment.market))

    for index in flow.symbols:
        symbol = f"S{index}"
        for topic in TOPICS[:4]:
            name = f"{topic}:{symbol}:"
            assert stage.retransmit(name) == {"messages": heard[name], "last": len(heard[name]), "session": SESSION}
            if updates := list(map(READERS[topic], heard[name])):
                for other in [binary] if topic == "orders" else [binary, embedded]:
                    assert updates == [each for each in other if type(each) is type(updates[0]) and each[0] == symbol]
        quotes = [[row(each.bid), row(each.ask)] for each in binary if type(each) is Quote and each.symbol == symbol]
        assert [[quote["bid"], quote["ask"]] for quote in heard[f"quotes:{symbol}:"]] == quotes
        check_snapshots(stage, index, streams.copies[symbol])


def row(level):
    return level and [str(level[0]), str(level[1]), level[2]]


def check_snapshots(stage, index, copy):
    resting = [entry for entry in stage.matcher.entries() if entry.symbol == index and entry.shown]
    expected = [(entry.price, entry.shown, entry.reference) for entry in resting]
    assert copy.orders().bids + copy.orders().asks == expected
    for topic, (bids, asks) in [("orders", copy.orders()), ("depth", copy.depth(None))]:
        snapshot = stage.ask(type="snapshot", topic=f"{topic}:{copy.symbol}:")
        assert (snapshot["bids"], snapshot["asks"]) == (list(map(row, bids)), list(map(row, asks)))
        assert snapshot["seq"] == copy.seqs["orders"]


def secretive_book(stage, reserve, account):
    stage.list(0, Instrument("AAPL"))
    stage.apply(new(account, SELL, reserve, 1000, display_quantity=5, account=account), new(50, BUY, 7, 1000))
    for number in range(account):
        stage.apply(new(100 + number, BUY, 5, 0, stop_price=2000, options=Option.MARKET, account=account))
    stage.apply(Command(kind=CommandKind.AMEND, order_id=account, account=account, quantity=reserve - 1))
    stage.apply(Command(kind=CommandKind.AMEND, order_id=100, account=account, quantity=UNCHANGED, stop_price=2001))


def test_no_byte_depends_on_an_account_an_id_a_reserve_or_a_stop(tmp_path):
    seen = []
    for reserve, account in [(100, 1), (4000, 3)]:
        (tmp_path / str(account)).mkdir()
        with Stage(tmp_path / str(account)) as stage:
            stage.start(*(f"{topic}:" for topic in TOPICS), binary=True).packets()
            secretive_book(stage, reserve, account)
            snapshots = [stage.ask(type="snapshot", topic=f"{topic}:AAPL:") for topic in TOPICS]
            packets = stage.packets()
            seen.append((stage.frames(), packets, snapshots, stage.ask(type="instruments")))
    assert seen[0] == seen[1]
    assert all(seen[0])


def test_a_start_from_the_matchers_snapshot_shows_nothing_hidden(stage):
    secretive_book(stage, 4000, 3)
    stage.save_snapshot()
    stage.apply(new(60, BUY, 1, 1000))
    snapshot = stage.start().ask(type="snapshot", topic="orders:AAPL:")
    assert snapshot == {"seq": 5, "next_sequence": 7, "bids": [], "asks": [["10.00", "2", 3]], "session": SESSION}
    assert not stage.history.caches[0].read(0, 1, 4, 1), "the events before the snapshot were not read"


@pytest.mark.parametrize("orders", [3, 600], ids=["from the ring", "from a snapshot"])
def test_the_first_subscriber_wakes_a_feed_that_has_read_nothing(tmp_path, orders):
    with Stage(tmp_path, ring_records=256) as stage:
        stage.list(0, Instrument("AAPL"))
        stage.apply(new(1000, BUY, 1, 900))
        wait_for(stage.start("heartbeat:").frames)
        stage.subscriber.unsubscribe("heartbeat:")
        stage.frames()
        stage.list(1, Instrument("NEW"))
        stage.apply(Command(kind=CommandKind.CANCEL, order_id=1000))
        for number in range(1, orders + 1):
            stage.apply(new(number, BUY, 1, 100))
        stage.save_snapshot()
        stage.apply(new(1001, SELL, 1, 100))
        stage.turn()
        assert stage.feed.mirrors[0].public_seq == 2

        stage.subscriber.subscribe("quotes:")
        stage.feed.poll()
        stage.apply(new(1002, SELL, 1, 100), new(1003, SELL, 2, 100, symbol=1))
        assert {topic: plain(messages) for topic, messages in stage.frames()} == {
            "quotes:AAPL:": [{"bid": ["1.00", str(orders - 2), orders - 2], "ask": None}],
            "quotes:NEW:": [{"bid": None, "ask": ["1.00", "2", 1]}],
        }


def test_aapl_does_not_hear_aaplx(stage):
    stage.list(0, Instrument("AAPL"))
    stage.list(1, Instrument("AAPLX"))
    stage.start("trades:AAPL:")
    stage.apply(*(new(side, side, 1, 100, symbol=symbol) for symbol in (1, 0) for side in Side))
    assert [topic for topic, _ in stage.frames()] == ["trades:AAPL:"]
    assert stage.meter.counts[Count.MESSAGES] == 1


def test_only_topics_with_a_subscriber_are_encoded(stage):
    def published():
        before = stage.meter.counts[Count.MESSAGES]
        stage.turn()
        stage.apply(new(1, BUY, 1, 100), new(2, SELL, 1, 100))
        stage.turn()
        return stage.meter.counts[Count.MESSAGES] - before

    stage.list(0, Instrument("AAPL"))
    stage.start()
    assert published() == 0 == sum(stage.meter.timings[Timing.FEED_HOP].counts)
    stage.subscriber.subscribe("de")
    stage.subscriber.subscribe("depth:AAPL:")
    assert published() == 2 == sum(stage.meter.timings[Timing.FEED_HOP].counts)
    stage.subscriber.unsubscribe("de")
    assert published() == 2
    stage.subscriber.unsubscribe("depth:AAPL:")
    assert published() == 0 == stage.meter.counts[Count.SUBSCRIPTIONS]


def test_nothing_leaves_before_it_is_released(stage):
    stage.list(0, Instrument("AAPL"))
    stage.start("depth:", binary=True).packets()
    stage.apply(new(1, BUY, 1, 100), release=False)
    assert not stage.frames()
    assert all(HEADER.unpack(packet)[1:] == (2, 0) for packet in stage.datagrams())
    assert stage.retransmit("depth:AAPL:")["last"] == stage.ask(type="snapshot", topic="depth:AAPL:")["seq"] == 0
    stage.release()
    assert len(stage.frames()) == stage.retransmit("depth:AAPL:")["last"] == 1


def test_a_heartbeat_has_each_topics_last_number(stage):
    stage.list(0, Instrument("AAPL"))
    stage.apply(new(1, BUY, 1, 100), new(2, SELL, 1, 100))
    topic, messages = wait_for(stage.start("heartbeat:").frames, "a heartbeat")[0]
    assert topic == "heartbeat:AAPL:"
    assert plain(messages) == [{"session": SESSION, "trades": 1, "depth": 2, "orders": 2, "status": 1}]


@pytest.mark.parametrize(
    "lot", ["1", "0.001", "9000000", "0.000000000009000001", "7000000001.5", "0.000000000000000001"]
)
def test_a_level_may_show_more_than_64_bits_hold(stage, lot):
    stage.list(0, Instrument("BIG", "0.000000000000000003", lot))
    lots = stage.segment.market[0].max_lots
    stage.apply(*(new(number, BUY, lots, 10**15) for number in range(1, 501)))
    ((price, quantity, orders),) = stage.start().ask(type="snapshot", topic="depth:BIG:")["bids"]
    assert (price, quantity, orders) == ("0.003000000000000000", f"{Decimal(lot) * lots * 500:f}", 500)


def test_snapshots_of_more_rows_than_one_buffer(tmp_path):
    with Stage(tmp_path, capacity=3000) as stage:
        stage.list(0, Instrument("AAPL", 1))
        stage.apply(*(new(number, SELL, number, 1 + number // 2) for number in range(1, 2002)))
        stage.start()
        orders = [[str(1 + number // 2), str(number), number] for number in range(1, 2002)]
        assert stage.ask(type="snapshot", topic="orders:AAPL:")["asks"] == orders
        assert stage.ask(type="snapshot", topic="orders:AAPL:", levels=2)["asks"] == orders[:3]
        assert len(stage.ask(type="snapshot", topic="depth:AAPL:")["asks"]) == 1001
        assert stage.ask(type="snapshot", topic="depth:AAPL:", levels=2)["asks"] == [["1", "1", 1], ["2", "5", 2]]
        assert stage.ask(type="snapshot", topic="depth:AAPL:", levels=0)["asks"] == []
        assert stage.ask(type="snapshot", topic="quotes:AAPL:").items() >= {"bid": None, "ask": ["1", "1", 1]}.items()
        assert len(stage.retransmit("depth:AAPL:", count=10**18)["messages"]) == 1000


@pytest.mark.parametrize("first", [2, 3, 2**63 - 1])
def test_a_request_past_the_end_gets_no_message_and_the_last_number(stage, first):
    stage.list(0, Instrument("AAPL"))
    assert stage.start().retransmit("status:AAPL:", first) == {"messages": [], "last": 1, "session": SESSION}


@pytest.mark.parametrize(
    ("request_text", "cause"),
    [
        ('{"type": "retransmit", "topic": "trades:MSFT:", "from": 1}', "'trades:MSFT:': that symbol is not listed"),
        ('{"type": "retransmit", "topic": "trades:AAPL", "from": 1}', "unknown topic 'trades:AAPL'"),
        ('{"type": "snapshot", "topic": "news:AAPL:"}', "unknown topic 'news:AAPL:'"),
        ('{"type": "retransmit", "topic": "quotes:AAPL:", "from": 1}', "quotes are not numbered"),
        ('{"type": "retransmit", "topic": "trades:AAPL:", "from": 0}', "Expected `int` >= 1 - at `from`"),
        ('{"type": "retransmit", "topic": "trades:AAPL:", "from": 1, "count": -1}', "at `count`"),
        ('{"type": "retransmit", "topic": "trades:AAPL:", "from": 99999999999999999999}', "at `from`"),
        ('{"type": "retransmit", "topic": "trades:AAPL:"}', "missing required field `from`"),
        ('{"type": "snapshot", "topic": "depth:AAPL:", "level": 5}', "unknown field `level`"),
        ('{"type": "snapshot", "topic": "depth:AAPL:", "session": "OTHER"}', "that session has ended"),
        ('{"type": "buy"}', "Invalid value 'buy' - at `type`"),
        ("[]", "Expected `object`"),
        ("", "truncated"),
        ('{"x":' + "[" * 4000, ""),
        ('{"type": "snapshot", "topic": "\udcff"}', "UTF-8"),
    ],
)
def test_a_bad_request_names_its_cause(stage, request_text, cause):
    stage.list(0, Instrument("AAPL"))
    answer = json.loads(stage.start().answers.answer(request_text.encode(errors="surrogateescape")))
    assert answer.keys() == {"error", "session"}
    assert cause in answer["error"]


@pytest.mark.parametrize("topic", TOPICS)
def test_levels_gets_a_warning_where_it_does_nothing(stage, topic):
    stage.list(0, Instrument("AAPL"))
    answer = stage.start().ask(type="snapshot", topic=f"{topic}:AAPL:", levels=5)
    assert ("`levels`" in answer.get("warning", "")) == (topic not in ("depth", "orders"))
    assert "warning" not in stage.ask(type="snapshot", topic=f"{topic}:AAPL:")


@pytest.mark.parametrize("seed", range(5))
def test_a_mirror_that_outgrows_its_pool_keeps_every_order_in_its_place(stage, seed):
    flow, model = Flow(Random(seed)), Model(1000)
    small, large = (Mirror(stage.segment, stage.directory, 0, capacity) for capacity in (1, 1000))
    writer = JsonWriter()
    script = deque(flow.listings())

    def book(mirror):
        return [mirror.rows(writer, symbol, side, 1000, True) for symbol in flow.symbols for side in Side]

    for _ in range(300):
        command = script.popleft() if script else flow.command(model)
        model.apply(command)
        stage.apply(command)
        for mirror in (small, large):
            mirror.skip_to(stage.ring.marks.released)
        assert book(small) == book(large)


def test_an_id_is_echoed_also_in_an_error(stage):
    stage.start()
    assert stage.ask(type="instruments", id="a")["id"] == "a"
    assert stage.ask(type="nonsense", id=7)["id"] == 7


def test_the_instrument_list_follows_the_events(stage):
    stage.start()
    stage.list(1, Instrument("Rose", "0.0001", 10, max_quantity=1000, protection_ticks=5, allocation="pro_rata"))
    stage.apply(new(1, BUY, 2, 50_000, symbol=1), new(2, SELL, 1, 50_000, symbol=1))
    stage.apply(commands.set_phase(Phase.AUCTION), new(3, SELL, 1, 50_000, symbol=1))
    answer = stage.ask(type="instruments")
    rules = {"tick_size": "0.0001", "lot_size": "10", "min_quantity": None, "max_quantity": "1000"}
    rules |= {"band_percent": "10", "protection_ticks": 5, "allocation": "pro_rata"}
    status = {"phase": "auction", "last_price": "5.0000", "indicative_price": "5.0000"}
    status |= {"lower_limit": None, "upper_limit": None, "seq": {"trades": 1, "depth": 3, "orders": 3, "status": 3}}
    assert answer["instruments"] == [{"symbol": "Rose", "index": 1, "group": 0, **rules, **status}]
    assert answer["channels"] == [{"group": 0, "targets": [], "request_port": 7041, "next_sequence": 7}]
