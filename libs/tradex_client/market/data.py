"""The market data client."""

import logging
import os
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from time import monotonic
from typing import Any, Literal, Self

from tradex_client.connection_file import read_connection_file
from tradex_client.market.asynchronous import in_thread, is_called_by_async_with
from tradex_client.market.backlog import Backlog
from tradex_client.market.compiled import SymbolCopy, UpdateIterator
from tradex_client.market.delivery import Delivery
from tradex_client.market.shard import Options, Shard
from tradex_client.market.subscriber import SILENCE_S
from tradex_client.market.updates import BookOrders, Update, read_instrument, read_trade
from tradex_core.embedded.views import Depth, StatusUpdate, Trade
from tradex_core.errors import InputError, TradexError
from tradex_core.instruments import Instrument
from tradex_core.trading.callbacks import call_back, check_callback
from tradex_core.wire.zeromq import Curve

TOPICS = ("trades", "depth", "orders", "quotes", "status")
ENDPOINTS = ("market_data", "retransmit")
FOREVER = float("inf")

log = logging.getLogger("tradex")


class MarketData(UpdateIterator):
    """Follows symbols from a snapshot on. Every message comes once and in its topic's order, whatever was lost.

    Take updates by iterating, with `async for` or with `poll`, or give `on_update` and a thread delivers them.
    The local books stand at the last update delivered. Without `symbols` it follows all, also those listed later.

    With several addresses each pair is a shard. `transport="udp"` hears the binary feed instead of `feed`: `target`
    picks one of the exchange's `feed_targets`, and `interface` the local address that joins a multicast group.
    `curve` is for every address, or a mapping by address.

    The constructor connects, except in `async with MarketData(...)` or with `connect=False`. Entering the block then
    does, and an `async with` leaves the event loop free meanwhile.

    Raises ConnectionError if a retransmitter does not answer in `timeout` seconds.
    """

    def __init__(
        self,
        feed: str | Sequence[str],
        retransmit: str | Sequence[str],
        symbols: str | Sequence[str] | None = None,
        *,
        topics: str | Collection[str] = ("trades", "depth", "status"),
        on_update: Callable[[Update], object] | None = None,
        transport: Literal["zmq", "udp"] = "zmq",
        target: str = "",
        interface: str = "",
        curve: Curve | Mapping[str, Curve] | None = None,
        timeout: float = 10.0,
        connect: bool = True,
    ) -> None:
        check_callback("on_update", on_update)
        feeds, retransmits = listed(feed), listed(retransmit)
        wanted = None if symbols is None else listed(symbols)
        if not feeds or len(feeds) != len(retransmits):
            raise InputError("give at least one feed address, and a retransmit address for each")
        curves = curves_by_address(curve, feeds + retransmits)
        self._options = check(Options(frozenset(listed(topics)), transport, target, interface, curves, timeout))
        self._join = partial(join, list(zip(feeds, retransmits, strict=True)), wanted, self._options)
        self._has_begun = False
        self._delivery = Delivery()
        self._arrivals = self._delivery if on_update is None else None
        self._delivered = threading.Condition()  # held while a callback runs
        self._thread = None
        if on_update is not None:
            self._thread = threading.Thread(target=self._deliver, args=(on_update,), name="market data", daemon=True)
        if connect and not is_called_by_async_with():
            self._connect()

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        symbols: str | Sequence[str] | None = None,
        **options: Any,
    ) -> Self:
        """Connect by the connection.json that `tradex up` writes, or by one for each shard."""
        files = [read_connection_file(one) for one in ([path] if isinstance(path, str | os.PathLike) else path)]
        curves = {file.endpoint(name): file.curves[name] for file in files for name in ENDPOINTS if name in file.curves}
        options.setdefault("curve", curves)
        if is_called_by_async_with():
            options["connect"] = False
        feeds, retransmits = ([file.endpoint(name) for file in files] for name in ENDPOINTS)
        return cls(feeds, retransmits, symbols, **options)

    @property
    def symbols(self) -> list[str]:
        with self._delivery.lock:
            copies = [copy for shard in self._shards for copy in shard.streams.copies.values()]
            return [copy.symbol for copy in copies if copy.status.seq]

    @property
    def connected(self) -> bool:
        """Whether every feed was heard in the last three seconds."""
        shards = self._delivery.shards
        if not shards or self._delivery.is_closed or self._delivery.failure:
            return False
        return all(monotonic() - shard.source.heard_at < SILENCE_S for shard in shards if shard.source)

    def depth(self, symbol: str, levels: int | None = None) -> Depth:
        """The best `levels` of each side of the local book, or all of it."""
        if levels is not None and levels < 0:
            raise InputError(f"levels must be 0 or more, not {levels}")
        with self._delivery.lock:
            copy = self._find(symbol)[1]
            if not copy.seqs.keys() & {"depth", "orders"}:
                raise InputError("a book is kept only with one of the topics depth, orders and quotes")
            return copy.depth(levels)

    def orders(self, symbol: str) -> BookOrders:
        """The local book, order by order."""
        if "orders" not in self._options.topics:
            raise InputError("orders are kept only with the topic orders")
        with self._delivery.lock:
            return self._find(symbol)[1].orders()

    def status(self, symbol: str) -> StatusUpdate:
        """The last status, with the price of any trade that was delivered since."""
        with self._delivery.lock:
            return self._find(symbol)[1].status

    def instruments(self) -> list[Instrument]:
        """Ask for everything that is listed, with its limits and, as `ltp`, its last price."""
        answers = [shard.call({"type": "instruments"}) for shard in self._shards]
        return [
            read_instrument(each) for answer in answers for each in answer["instruments"] if each["phase"] != "delisted"
        ]

    def recent_trades(self, symbol: str, count: int = 100) -> list[Trade]:
        """Ask for the trades up to the last one delivered, oldest first: `count`, or as many as are still held."""
        if count < 0:
            raise InputError(f"count must be 0 or more, not {count}")
        shard, copy = self._find(symbol)
        topic = f"trades:{symbol}:"
        trades: list[Trade] = []
        last = copy.seqs["trades"] if "trades" in copy.seqs else shard.call({"type": "snapshot", "topic": topic})["seq"]
        first = max(last - count, 0) + 1
        while first <= last:
            answer = shard.call({"type": "retransmit", "topic": topic, "from": first, "count": last - first + 1})
            if not answer.get("messages") and "first_held" not in answer:
                raise TradexError(f"cannot fetch trade {first} of {symbol}: {answer.get('error', 'it is not there')}")
            trades += map(read_trade, answer.get("messages", []))
            first = answer.get("first_held") or trades[-1].seq + 1
        return trades

    def poll(self, timeout: float = 0) -> list[Update]:
        """The updates that have come, waiting up to `timeout` seconds for the first."""
        first = self._own_delivery().wait(timeout)
        return [] if first is None else [first, *self._delivery.take_all()]

    def catch_up(self) -> list[Update]:
        """Wait until all that the exchange has published by now is delivered, and return what no callback got."""
        if threading.current_thread() is self._thread:
            raise RuntimeError("a callback cannot wait for the updates after its own")
        backlog = Backlog(self._shards, self._delivery, self._options.timeout_s)
        updates = list[Update]()
        with self._delivered:
            while missing := backlog.count_undelivered():
                backlog.check_progress(missing)
                if self._thread:
                    self._delivered.wait(0.01)
                else:
                    updates += self.poll(0.1)
        return updates if self._thread else updates + self._delivery.take_all()

    def close(self) -> None:
        """Ends any iteration. No callback starts after it returns."""
        self._delivery.close()
        if self._thread and self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()

    async def ainstruments(self) -> list[Instrument]:
        """`instruments`, awaited."""
        return await in_thread(self.instruments)

    async def arecent_trades(self, symbol: str, count: int = 100) -> list[Trade]:
        """`recent_trades`, awaited."""
        return await in_thread(partial(self.recent_trades, symbol, count))

    async def acatch_up(self) -> list[Update]:
        """`catch_up`, awaited. It takes no update until all have come, so cancelling it loses none."""
        if self._thread:
            return await in_thread(self.catch_up)
        backlog = await in_thread(partial(Backlog, self._shards, self._delivery, self._options.timeout_s))
        while missing := backlog.count_unreceived():
            backlog.check_progress(missing)
            await self._delivery.aturn(0.1)
        return self._delivery.take_all()

    async def aclose(self) -> None:
        """`close`, awaited. Other tasks run while a callback ends."""
        self._delivery.close()
        if self._thread:
            await in_thread(self.close)

    def __reduce__(self) -> str:
        raise TypeError("a MarketData cannot be copied or pickled: create another, which connects by itself")

    def __enter__(self) -> Self:
        if not self._has_begun:
            self._connect()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        if not self._has_begun:
            try:
                await in_thread(self._connect)
            except BaseException:
                self._delivery.close()
                raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    def __iter__(self) -> Self:
        return self

    def _wait_for_next(self) -> Update:
        if (update := self._own_delivery().wait(FOREVER)) is None:
            raise StopIteration
        return update

    def __aiter__(self) -> Self:
        return self

    async def _await_next(self) -> Update:
        if (update := await self._own_delivery().receive()) is None:
            raise StopAsyncIteration
        return update

    @property
    def _shards(self) -> list[Shard]:
        return self._delivery.joined_shards()

    def _connect(self) -> None:
        self._has_begun = True
        try:
            self._delivery.start(self._join())
        except BaseException:
            self._delivery.close()
            raise
        if self._thread:
            self._thread.start()

    def _own_delivery(self) -> Delivery:
        if self._thread:
            raise RuntimeError("the updates go to on_update")
        return self._delivery

    def _find(self, symbol: str) -> tuple[Shard, SymbolCopy]:
        for shard in self._shards:
            if copy := shard.streams.copies.get(symbol):
                return shard, copy
        raise InputError(f"{symbol!r} is not one of the symbols that are followed")

    def _deliver(self, on_update: Callable[[Update], object]) -> None:
        try:
            while not self._delivery.is_closed:
                with self._delivered:
                    for update in iter(self._delivery.take, None):
                        try:
                            call_back(on_update, update)
                        except Exception:
                            log.exception("the callback %r failed on %r", on_update, update)
                    self._delivered.notify_all()
                self._delivery.turn(FOREVER)
        except Exception:
            log.exception("market data has stopped")


def listed(given: str | Collection[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def curves_by_address(curve: Curve | Mapping[str, Curve] | None, addresses: list[str]) -> Mapping[str, Curve]:
    if isinstance(curve, Curve):
        return dict.fromkeys(addresses, curve)
    if not curve:
        return {}
    if not isinstance(curve, Mapping):
        raise InputError(f"curve must be a Curve, or a mapping of them by address, not {type(curve).__name__}")
    if not any(address in curve for address in addresses):
        log.warning("curve has no key for %s, so market data comes in plain text", " or ".join(addresses))
    return curve


def check(options: Options) -> Options:
    if unknown := set(options.topics) - set(TOPICS):
        raise InputError(f"{min(unknown)!r} is not a topic: choose from {', '.join(TOPICS)}")
    if options.transport not in ("zmq", "udp"):
        raise InputError(f"transport must be zmq or udp, not {options.transport!r}")
    if not options.timeout_s > 0:
        raise InputError(f"timeout must be above 0, not {options.timeout_s}")
    for name, value in (("target", options.target), ("interface", options.interface)):
        if value and options.transport != "udp":
            log.warning('%s does nothing without transport="udp"', name)
    return options


def join(addresses: list[tuple[str, str]], symbols: list[str] | None, options: Options) -> list[Shard]:
    shards: list[Shard] = []
    try:
        listed_by: dict[str, str] = {}
        for feed, retransmit in addresses:
            shards.append(Shard(feed, retransmit, symbols, options))
            if twice := listed_by.keys() & shards[-1].streams.copies:
                raise InputError(f"{min(twice)} is listed by both {listed_by[min(twice)]} and {retransmit}")
            listed_by |= dict.fromkeys(shards[-1].streams.copies, retransmit)
        if unknown := [symbol for symbol in symbols or [] if symbol not in listed_by]:
            raise InputError(f"{unknown[0]!r} is not listed. The exchange's symbols are case-sensitive")
    except BaseException:
        for shard in shards:
            shard.close()
        raise
    return shards
