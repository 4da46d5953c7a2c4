"""The phases, an auction's figures, long symbols and changed terms, on every feed."""

import contextlib
from decimal import Decimal

import pytest

from tests.market.live import ask, messages_of, request_port
from tests.support.waiting import wait_for
from tradex_client import MarketData
from tradex_core import MARKET, Exchange, Instrument, StatusUpdate, Trade
from tradex_core.instruments import short_name
from tradex_core.marketdata.layout import LONGEST_MESSAGE_BYTES, LongListingMessage, LongStatusMessage
from tradex_core.records import Phase
from tradex_core.wire.mold import HEADER

DETAILS = ("indicative_volume", "surplus", "surplus_side", "is_closing")


def trade_a_day(operate, alice, bob, symbol):
    operate("auction")
    alice.buy(symbol, 7, 10)
    bob.sell(symbol, 3, MARKET, tif="opg")
    bob.sell(symbol, 1234, 10, tif="cls")
    operate("open")
    alice.sell(symbol, 4321, MARKET, trail=5)
    operate("change_instrument", tick_size="0.005", lot_size="0.5")
    bob.sell(symbol, "0.5", 10)
    alice.buy(symbol, 2, "9.995")
    operate("halt")
    operate("open")
    alice.cancel_all(symbol, "sell")
    operate("close")
    operate("delist")


def by_kind(updates, symbol):
    """Without the times, and with the places of every number."""
    kinds = {}
    for update in updates:
        details = [getattr(update, name) for name in DETAILS] if isinstance(update, StatusUpdate) else []
        if update.symbol == symbol:
            kinds.setdefault(type(update).__name__, []).append(repr([*update[:-1], *details]))
    return kinds


def test_every_feed_tells_the_day_as_the_embedded_exchange_does(exchange, alice, bob):
    symbol = '"\\/<LISTED-WHILE-THEY-LISTEN>'
    local, expected = Exchange(), []
    local.subscribe(expected.append)
    local.add_instrument(Instrument(symbol, ltp=10))
    trade_a_day(lambda name, **terms: getattr(local, name)(symbol, **terms), *map(local.trader, "ab"), symbol)
    statuses = [update for update in expected if isinstance(update, StatusUpdate)]
    assert [each.phase for each in statuses[-2:]] == ["closed", "delisted"]
    assert (3, 4, "buy") in [(each.indicative_volume, each.surplus, each.surplus_side) for each in statuses]
    assert not any("4321" in text or "1234" in text for texts in by_kind(expected, symbol).values() for text in texts)

    with contextlib.ExitStack() as stack:
        options = [{}, *({"transport": "udp", "target": target} for target in exchange.targets.values())]
        markets = [stack.enter_context(MarketData.from_file(exchange.data, **each)) for each in options]
        exchange.operator.ask("add_instrument", symbol=symbol, ltp="10")
        trade_a_day(lambda name, **terms: exchange.operator.ask(name, symbol=symbol, **terms), alice, bob, symbol)
        for market in markets:
            heard = []
            wait_for(lambda m=market, h=heard: h.extend(m.poll(0.1)) or len(h) >= len(expected), "the day")
            assert by_kind(heard, symbol) == by_kind(expected, symbol)
            assert market.status(symbol).tick_size == Decimal("0.005")
            assert market.depth(symbol) == ([], [])
        assert symbol not in [each.symbol for each in markets[0].instruments()]


def test_old_messages_keep_their_prices_after_a_change_of_terms(exchange, alice, bob, symbol):
    channel = ask(exchange, type="instruments")["channels"][0]
    alice.buy(symbol, 5, "9.99")
    alice.buy(symbol, 5, "9.50")
    bob.sell(symbol, 2, "9.99")
    wait_for(lambda: ask(exchange, type="snapshot", topic=f"trades:{symbol}:")["seq"] == 1, "the trade")

    def history():
        topics = {"trades": 1, "depth": 3, "orders": 3, "status": 1}
        asked = [{"topic": f"{kind}:{symbol}:", "from": 1, "count": count} for kind, count in topics.items()]
        told = [ask(exchange, type="retransmit", **request)["messages"] for request in asked]
        with request_port(exchange, 0) as port:
            for ending in (b"", b"F\2"):
                port.send(HEADER.pack(exchange.segment.session.encode(), channel["next_sequence"] - 1, 4) + ending)
                told.append(messages_of(port.recv(2000)))
        return told

    before = history()
    assert before[0][0]["price"] == "9.99"
    terms = {"tick_size": "0.125", "lot_size": "0.1", "volatility_percent": 50, "security_id": "XS01"}
    exchange.operator.ask("change_instrument", symbol=symbol, **terms)
    bob.sell(symbol, "0.1", "9.5")
    wait_for(lambda: ask(exchange, type="snapshot", topic=f"trades:{symbol}:")["seq"] == 2, "the trade")
    assert history() == before
    exchange.kill("retransmitter")
    alice.place_many([{"symbol": "Rose", "side": "buy", "quantity": 10, "price": 1}] * 1100)  # past the cache
    assert history() == before
    assert ask(exchange, type="snapshot", topic=f"depth:{symbol}:")["bids"] == [["9.500", "4.9", 1]]
    with MarketData.from_file(exchange.data, symbol) as market:
        assert [(str(each.price), str(each.quantity)) for each in market.recent_trades(symbol)] == [
            ("9.99", "2"),
            ("9.500", "0.1"),
        ]
        (listed,) = (each for each in market.instruments() if each.symbol == symbol)
        assert listed == Instrument(symbol, ltp="9.5", group=0, **terms)


def test_a_late_subscriber_has_a_volatility_interruption_and_its_figures(exchange, alice, bob, symbol):
    exchange.operator.ask("change_instrument", symbol=symbol, tick_size="0.03", volatility_percent=1)
    bob.sell(symbol, 5, 12)
    order = alice.buy(symbol, 2, 12)
    wait_for(lambda: ask(exchange, type="snapshot", topic=f"status:{symbol}:")["phase"] == "auction", "the auction")
    with MarketData.from_file(exchange.data, symbol) as market:
        status = market.status(symbol)
        assert (status.indicative_volume, status.surplus, status.surplus_side) == (2, 3, "sell")
        assert (status.auction_ends_ns, len(status)) == (order.time_ns + 120 * 10**9, 8)
        assert [each.ltp for each in market.instruments() if each.symbol == symbol] == [Decimal("9.99")]
        exchange.operator.ask("open", symbol=symbol)
        assert next(update for update in market if isinstance(update, Trade)).aggressor is None


@pytest.mark.parametrize("ending", [b"", b"F\2"])
def test_the_first_56_bytes_say_only_what_the_first_release_knows(exchange, symbol, ending):
    wait_for(lambda: "seq" in ask(exchange, type="snapshot", topic=f"status:{symbol}:"), "the listing")
    first = ask(exchange, type="instruments")["channels"][0]["next_sequence"] - 1
    exchange.operator.ask("close", symbol=symbol)
    name = short_name(symbol.encode())
    wait_for(lambda: ask(exchange, type="snapshot", topic=f"status:{name.decode()}:")["phase"] == "closed", "the close")
    with request_port(exchange, 0) as port:
        port.send(HEADER.pack(exchange.segment.session.encode(), first, 2) + ending)
        listing, status = (each.ljust(LONGEST_MESSAGE_BYTES, b"\0") for each in messages_of(port.recv(2000)))
    assert (LongListingMessage.from_buffer_copy(listing).head.symbol, status[1]) == (name, Phase.HALTED)
    assert listing[128:160] == (symbol.encode() if ending else bytes(32))
    assert LongStatusMessage.from_buffer_copy(status).full_phase == status[56] == (Phase.CLOSED if ending else 0)
