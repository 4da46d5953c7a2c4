"""One program's connection: a task that reads its messages, and one for each thing that it follows."""

import asyncio
import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
from starlette.exceptions import HTTPException
from starlette.websockets import WebSocket, WebSocketDisconnect

from tradex_core.errors import TradexError
from tradex_web.access import Access
from tradex_web.board import Board
from tradex_web.markets import Markets
from tradex_web.messages import NoParameters, decode_unambiguous, read_query
from tradex_web.past import Message
from tradex_web.sockets import OpenSockets
from tradex_web.stream.protocol import AnyMessage, LogIn, Subscribe, Unsubscribe, echo, id_in
from tradex_web.stream.topics import BATCH, Archive, Retransmitter, Subscription
from tradex_web.stream.trading import Trading

MAX_STREAMS = 256
MAX_SUBSCRIPTIONS = 64  # of one stream
HEARTBEAT_S = 5
STALL_S = 30  # for which a program may leave a batch of messages unread


@dataclass
class Streams:
    """What all streams share."""

    access: Access
    board: Board
    markets: Markets
    retransmitter: Retransmitter
    orders_address: str
    sockets: OpenSockets

    async def serve(self, socket: WebSocket) -> None:
        await self.sockets.serve(socket, MAX_STREAMS, lambda: Connection(self, socket).run())


class Connection:
    def __init__(self, streams: Streams, socket: WebSocket) -> None:
        self.streams = streams
        self.socket = socket
        self.session_name = streams.access.segment.session
        self.tasks = asyncio.TaskGroup()
        self.archive = Archive(streams.retransmitter)
        self.trading: Trading | None = None
        self.subscriptions: dict[tuple[str, str], asyncio.Task[None]] = {}  # by topic and symbol

    async def run(self) -> None:
        try:
            async with self.tasks:
                self.tasks.create_task(self.read_messages())
                self.tasks.create_task(self.send_heartbeats())
        finally:
            if self.trading:
                self.trading.session.close()

    async def send(self, messages: Sequence[Message]) -> None:
        try:
            async with asyncio.timeout(STALL_S):
                for count, message in enumerate(messages, 1):
                    await self.socket.send_text(msgspec.json.encode(message).decode())
                    if count % BATCH == 0:
                        await asyncio.sleep(0)
        except (TimeoutError, RuntimeError):  # Starlette raises the second once another task has found it closed
            raise WebSocketDisconnect from None

    async def send_heartbeats(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            await self.send([{"type": "heartbeat"}])

    async def forward(self, source: Trading | Subscription) -> None:
        """Nothing is read ahead, so a slow program costs no memory, and catches up from the journal."""
        try:
            while True:
                await self.send(await source.receive())
        except PermissionError:
            raise HTTPException(401, "The account's key was changed") from None
        except (OSError, TradexError):
            raise HTTPException(410, "The reports cannot go on where they stopped. Log in afresh") from None

    async def read_messages(self) -> None:
        read_query(self.socket.query_params, NoParameters)
        while (event := await self.socket.receive())["type"] == "websocket.receive":
            text = event.get("text")
            try:
                if text is None:
                    raise HTTPException(400, "A message must be text, not binary")
                await self.take(decode_unambiguous(text, AnyMessage))  # type: ignore[arg-type]
            except HTTPException as error:
                refusal = {"type": "error", "error": error.detail, "status": error.status_code}
                await self.send([refusal | echo(id_in(text or ""))])
            await asyncio.sleep(0)
        raise WebSocketDisconnect

    async def take(self, message: AnyMessage) -> None:
        if isinstance(message, LogIn):
            await self.log_in(message)
        elif isinstance(message, Subscribe):
            await self.subscribe(message)
        elif isinstance(message, Unsubscribe):
            await self.unsubscribe(message)
        elif self.trading:
            await self.trading.submit(message)
        else:
            raise HTTPException(401, "Log in first")

    def check_session(self, name: str) -> None:
        if name not in ("", self.session_name):
            raise HTTPException(
                410, "The exchange has a new session, as after a restore. Start again without `next_seq`"
            )

    async def log_in(self, request: LogIn) -> None:
        if self.trading:
            raise HTTPException(400, "This stream is already logged in")
        access = self.streams.access
        login = await (
            access.require_key(self.socket) if request.key is None else access.log_in(self.socket, request.key)
        )
        self.check_session(request.session)
        trading = Trading(self.streams.orders_address, login.key, request)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(trading.session.close)
            next_seq = await trading.connect()
            on_failure.pop_all()
        self.trading = trading
        self.tasks.create_task(trading.keep_alive())
        answer = {"type": "login", "account": login.account, "session": self.session_name, "next_seq": next_seq}
        await self.send([answer | echo(request.id)])
        self.tasks.create_task(self.forward(trading))

    async def subscribe(self, request: Subscribe) -> None:
        if (request.topic, request.symbol) in self.subscriptions:
            raise HTTPException(400, f"This stream already follows the {request.topic} of {request.symbol}")
        if len(self.subscriptions) >= MAX_SUBSCRIPTIONS:
            raise HTTPException(429, f"A stream may have {MAX_SUBSCRIPTIONS} subscriptions")
        self.check_session(request.session)
        await self.streams.board.check_listed(request.symbol)
        subscription = Subscription(self.streams.markets, self.archive, request)
        first_messages = await subscription.start(await self.streams.markets.load(request.symbol))
        answer: Message = {"type": "subscribe", "topic": request.topic, "symbol": request.symbol}
        answer |= {"session": self.session_name, "next_seq": subscription.next_seq, **echo(request.id)}
        await self.send([answer, *first_messages])
        self.subscriptions[request.topic, request.symbol] = self.tasks.create_task(self.forward(subscription))

    async def unsubscribe(self, request: Unsubscribe) -> None:
        if not (task := self.subscriptions.pop((request.topic, request.symbol), None)):
            raise HTTPException(400, f"This stream does not follow the {request.topic} of {request.symbol[:40]}")
        task.cancel()
        await self.send([{"type": "unsubscribe", "topic": request.topic, "symbol": request.symbol, **echo(request.id)}])
