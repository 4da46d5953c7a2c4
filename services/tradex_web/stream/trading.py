"""A stream's login: a session of its own with the gateway, which resumes the account's reports from any number."""

import asyncio
from typing import Any

from starlette.exceptions import HTTPException

from tradex_client.awaiting import until_ready
from tradex_client.link import SessionError, now_s
from tradex_client.session import Session
from tradex_core.errors import InputError, TradexError
from tradex_core.records import Option, Report, ReportFlag
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.terms import KIND_NAMES
from tradex_core.wire.extended import join_reports
from tradex_core.wire.soup import HEARTBEAT_S
from tradex_web.accounts import MAX_IN_FLIGHT, NOT_SENT
from tradex_web.stream.protocol import Id, LogIn, OrderRequest, echo

LOGIN_TIMEOUT_S = 5


class Trading:
    def __init__(self, address: str, key: str, login: LogIn) -> None:
        self.session = Session(
            address,
            key,
            name=login.session,
            next_seq=login.next_seq,
            options=Option.CANCEL_ON_DISCONNECT if login.cancel_on_disconnect else 0,
            max_in_flight=MAX_IN_FLIGHT,
            timeout=None,
            format_version=2,
        )
        self.ids: dict[int, Id] = {}  # of the unanswered requests, by number
        self.has_room = asyncio.Event()
        self.early: list[Report] = []  # the reports that came along with the login

    async def connect(self) -> int:
        """Returns the `seq` of the first report that will come."""
        began_s = now_s()
        try:
            while not self.session.connected:
                await until_ready(self.session.interest())
                self.session.step_login(began_s, LOGIN_TIMEOUT_S)
            self.early = join_reports(self.session.step())
        except SessionError:
            cause = "The exchange no longer holds those reports. Log in without `next_seq`, and list the orders"
            raise HTTPException(410, cause) from None
        except (OSError, TradexError):
            raise HTTPException(503, NOT_SENT) from None
        return self.early[0].seq if self.early else self.session.next_seq

    async def submit(self, request: OrderRequest) -> None:
        """It waits for room, which holds a fast sender back. Nothing is kept for a gateway that is away."""
        try:
            record = request.record()
        except InputError as error:
            raise HTTPException(400, f"Cannot read the request: {error}") from None
        while not self.session.room:
            self.has_room.clear()
            await self.has_room.wait()
        if not self.session.connected:
            raise HTTPException(503, NOT_SENT)
        self.ids[self.session.submit(record)] = request.id

    async def keep_alive(self) -> None:
        """While the program is slow to read, nothing else tells the gateway that it is still there."""
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            self.session.keep_alive()

    async def receive(self) -> list[dict[str, Any]]:
        reports = self.early or join_reports(await self.session.receive())
        self.early = []
        self.has_room.set()
        return [self.describe(report) for report in reports]

    def describe(self, record: Report) -> dict[str, Any]:
        fields = (
            ExecutionReport(record).as_dict(wide=True)
            if record.kind in KIND_NAMES
            else {"seq": record.seq, "kind": "done"}
        )
        if record.sender == self.session.sender and record.number in self.ids:
            is_last = bool(record.flags & ReportFlag.LAST)
            message_id = self.ids.pop(record.number) if is_last else self.ids[record.number]
            fields |= {**echo(message_id), "last": is_last}
        return {"type": "report", **fields}
