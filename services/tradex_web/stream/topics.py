"""A stream's market data. A subscription is a place in a topic, which memory or the retransmitter serves."""

import asyncio
import contextlib
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from typing import Any

from starlette.exceptions import HTTPException

from tradex_client.market.requester import Requester
from tradex_core.errors import TradexError
from tradex_core.runtime.addresses import local_address
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.zeromq import local_curve
from tradex_web.markets import UNREACHABLE, Market, Markets, Numbered, text
from tradex_web.past import ANSWER_TIMEOUT_S, PAGE, Message
from tradex_web.stream.protocol import Subscribe

MAX_QUESTIONS = 4  # to the retransmitter at once, of all streams
BATCH = 100  # updates that a subscription sends between two turns of the other tasks
IDLE_S = 1.0
RETRY_S = 0.25


class Retransmitter:
    """For all streams."""

    def __init__(self, settings: Settings) -> None:
        self.address = local_address(settings, "retransmit")
        self.curve = local_curve(settings, "retransmit")
        self.threads = ThreadPoolExecutor(MAX_QUESTIONS)

    async def ask(self, request: Message) -> Message:
        try:
            return await asyncio.get_running_loop().run_in_executor(self.threads, self.call, request)
        except (OSError, TradexError):
            raise HTTPException(503, UNREACHABLE) from None

    def call(self, request: Message) -> Message:
        with contextlib.closing(Requester(self.address, self.curve)) as requester:
            return requester.call(request, ANSWER_TIMEOUT_S)


class Archive:
    """One stream's way to the retransmitter. It asks one question at a time, so that streams take turns."""

    def __init__(self, retransmitter: Retransmitter) -> None:
        self.retransmitter = retransmitter
        self.turn = asyncio.Lock()

    async def ask(self, request: Message) -> Message:
        async with self.turn:
            return await self.retransmitter.ask(request)


class Subscription:
    def __init__(self, markets: Markets, archive: Archive, request: Subscribe) -> None:
        self.markets = markets
        self.archive = archive
        self.topic = request.topic
        self.symbol = request.symbol
        self.name = f"{self.topic}:{self.symbol}:"
        self.next_seq = request.next_seq
        self.joined: Market | None = None  # the one that is known to bring every message from `next_seq` on

    async def start(self, market: Market) -> list[Message]:
        """The snapshot, unless it resumes. The market was loaded first, so it brings all that is newer."""
        if not self.next_seq:
            self.joined = market
            return [await self.take_snapshot()]
        answer = await self.archive.ask({"type": "snapshot", "topic": self.name, "levels": 1})
        last = max(answer["seq"], market.last_seq(self.topic))
        if self.next_seq > last + 1:
            raise HTTPException(400, f"`next_seq` is {self.next_seq}, but the topic's last message is {last}")
        return []

    async def take_snapshot(self) -> Message:
        snapshot = await self.archive.ask({"type": "snapshot", "topic": self.name})
        self.next_seq = snapshot["seq"] + 1
        fields = {name: value for name, value in snapshot.items() if name not in ("id", "session", "next_sequence")}
        return {"type": "snapshot", "topic": self.topic, "symbol": self.symbol, **fields}

    async def receive(self) -> list[Message]:
        """The next messages. It waits out a restart of the feed or the retransmitter."""
        while True:
            await asyncio.sleep(0)
            try:
                if messages := await self.read(await self.markets.load(self.symbol)):
                    return messages
            except HTTPException:
                await asyncio.sleep(RETRY_S)

    async def read(self, market: Market) -> list[Message]:
        recent = market.recent[self.topic]
        if recent[0].seq > self.next_seq if recent else market is not self.joined:
            return await self.read_archive(market)
        if updates := market.updates(self.topic, self.next_seq)[:BATCH]:
            self.joined = market
            self.next_seq = updates[-1].seq + 1
            return [{"type": self.topic, **describe(update)} for update in updates]
        await market.wait_for_update(IDLE_S)
        return []

    async def read_archive(self, market: Market) -> list[Message]:
        first = self.next_seq
        answer = await self.archive.ask({"type": "retransmit", "topic": self.name, "from": first, "count": PAGE})
        if "error" in answer:
            if "first_held" not in answer:  # the messages are there, but cannot be read just now
                raise HTTPException(503, UNREACHABLE)
            snapshot = await self.take_snapshot()
            gap = {"type": "gap", "topic": self.topic, "symbol": self.symbol, "first": first, "last": snapshot["seq"]}
            return [gap, snapshot]
        if not answer["messages"]:
            self.joined = market
            if market.recent[self.topic]:  # the retransmitter is a little behind the feed
                await asyncio.sleep(RETRY_S / 10)
        self.next_seq += len(answer["messages"])
        return [{"type": self.topic, **message} for message in answer["messages"]]


def describe(update: Numbered) -> dict[str, Any]:
    """As the feed sent it. A status keeps its occasional fields beside the tuple's."""
    fields = update._asdict() | getattr(update, "__dict__", {})
    return {name: text(value) if isinstance(value, Decimal) else value for name, value in fields.items()}
