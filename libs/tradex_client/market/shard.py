"""Everything that is heard from one exchange."""

import contextlib
from collections.abc import Collection, Mapping
from typing import NamedTuple

from tradex_client.market.compiled import Streams
from tradex_client.market.listener import Listener
from tradex_client.market.requester import Requester
from tradex_client.market.subscriber import Subscriber
from tradex_client.market.updates import Json
from tradex_core.wire.zeromq import Curve


class Options(NamedTuple):
    topics: Collection[str]
    transport: str
    target: str
    interface: str
    curves: Mapping[str, Curve]  # by address
    timeout_s: float

    def followed(self) -> list[str]:
        """The numbered topics that it takes. Depth can be worked out from the orders, and quotes from either."""
        followed = ["status", "trades"] if "trades" in self.topics else ["status"]
        if any(topic in self.topics for topic in ("orders", "depth", "quotes")):
            followed.append("orders" if "orders" in self.topics or self.transport == "udp" else "depth")
        return followed


class Shard:
    def __init__(self, feed: str, retransmit: str, symbols: list[str] | None, options: Options) -> None:
        """Joins those of `symbols` that this exchange lists."""
        self.options = options
        self.requester = Requester(retransmit, options.curves.get(retransmit))
        self.streams = Streams(self.requester, options.topics, options.followed())
        self.streams.takes_new_symbols = symbols is None
        self.source: Subscriber | Listener | None = None
        try:
            directory = self.requester.call({"type": "instruments"}, options.timeout_s)
            wanted = None if symbols is None else set(symbols)
            listed = [each for each in directory["instruments"] if wanted is None or each["symbol"] in wanted]
            if options.transport == "udp" and (listed or symbols is None):
                groups = {each["group"] for each in (directory["channels"] if symbols is None else listed)}
                self.source = Listener(self.streams, directory, groups, options.target, options.interface)
            elif listed or symbols is None:
                names = symbols and [each["symbol"] for each in listed]
                self.source = Subscriber(feed, options.curves.get(feed), self.streams, names)
            self.streams.join(listed, options.timeout_s)
        except BaseException:
            self.close()
            raise

    def descriptors(self) -> list[int]:
        return [*self.requester.descriptors(), *(self.source.descriptors() if self.source else [])]

    def step(self) -> float:
        """Never blocks. Returns how long it may be left alone, if its descriptors stay quiet."""
        self.requester.receive()
        return min(self.source.step() if self.source else float("inf"), self.requester.send())

    def call(self, request: Json) -> Json:
        """Ask and wait, on a socket of its own, so that any thread may."""
        with contextlib.closing(self.requester.duplicate()) as requester:
            return requester.call(request, self.options.timeout_s)

    def close(self) -> None:
        self.requester.close()
        if self.source:
            self.source.close()
