"""Requests with an Idempotency-Key: each is carried out once, and a repeat gets the first answer.

Before a request is sent, its sender and number are stored under its key. No answer is stored, since the account's
reports already hold it under that sender and number. Keys share the sender of their account's session, so they push no
other client out of the OMS's check for repeats.
"""

import asyncio
import contextlib
import hashlib
import re
from collections.abc import AsyncIterator
from weakref import WeakValueDictionary

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from tradex_client.awaiting import until_ready
from tradex_client.link import SessionError
from tradex_client.session import Session
from tradex_core.errors import TradexError
from tradex_core.records import ReportFlag, Request
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.terms import KIND_NAMES
from tradex_core.wire.extended import join_reports
from tradex_web import accounts
from tradex_web.accounts import Account, no_answer
from tradex_web.request_store import RequestStore, SentRequest

HEADERS = ("idempotency-key", "x-idempotency-key")
MAX_KEY_CHARACTERS = 255
KEY = re.compile(rf"[ -~]{{1,{MAX_KEY_CHARACTERS}}}")
UNKNOWN_OUTCOME = "Nothing was sent. Look the order up to see what became of the first request with this key"


def idempotency_key(headers: Headers) -> str:
    """Empty if there is none. Some clients put it in quotes, which are no part of it."""
    keys = {re.sub(r'^"(.*)"$', r"\1", value) for name in HEADERS for value in headers.getlist(name)}
    if len(keys) > 1:
        raise HTTPException(400, "The request has more than one Idempotency-Key")
    if not all(map(KEY.fullmatch, keys)):
        raise HTTPException(400, f"An Idempotency-Key must have 1 to {MAX_KEY_CHARACTERS} printable ASCII characters")
    return next(iter(keys), "")


class Idempotency:
    def __init__(self, store: RequestStore, session_name: str) -> None:
        self.store = store
        self.session_name = session_name
        self.locks: WeakValueDictionary[tuple[str, str], asyncio.Lock] = WeakValueDictionary()

    async def ask(self, account: Account, key: str, given: bytes, request: Request) -> list[ExecutionReport]:
        """As `Account.ask`. Two requests are the same if `given` is."""
        name = account.login.account
        fingerprint = hashlib.sha256(given).digest()

        async def save(session: Session) -> None:
            sent = SentRequest(fingerprint, self.session_name, session.sender, session.next_number, session.next_seq)
            await self.store.save(name, key, sent)

        async with self.holding(name, key):
            if first := await self.store.find(name, key):
                self.check_repeat(first, fingerprint)
                if (reports := await recover_answer(account, first, request)) is not None:
                    return reports
            return await account.ask(request, save)

    @contextlib.asynccontextmanager
    async def holding(self, account: str, key: str) -> AsyncIterator[None]:
        """A repeat waits until the first request is answered or has timed out.

        Every earlier request of the sender has then done so too. Sent any sooner, the repeat could overtake one of
        those, and the OMS would drop that one for its lower number.
        """
        lock = self.locks.setdefault((account, key), asyncio.Lock())
        try:
            await asyncio.wait_for(lock.acquire(), accounts.ANSWER_TIMEOUT_S)
        except TimeoutError:
            raise no_answer() from None
        try:
            yield
        finally:
            lock.release()

    def check_repeat(self, first: SentRequest, fingerprint: bytes) -> None:
        if first.fingerprint != fingerprint:
            raise HTTPException(422, "This Idempotency-Key was used for another request. Nothing was sent")
        if first.session != self.session_name:
            raise HTTPException(410, f"The exchange has a new session, as after a restore. {UNKNOWN_OUTCOME}")


async def recover_answer(account: Account, first: SentRequest, request: Request) -> list[ExecutionReport] | None:
    """The answer to `first`. None if it was never carried out, and no longer can be."""
    try:
        async with asyncio.timeout(accounts.ANSWER_TIMEOUT_S), account.searches:
            live = await account.wait_until_loaded()
            with Session(
                account.address,
                account.login.key,
                sender=first.sender,
                next_number=first.number,
                next_seq=first.first_seq,
                name=first.session,
                format_version=2,
            ) as past:
                return await read_answer(past, live, request)
    except SessionError:
        raise HTTPException(410, f"The journal no longer holds the first answer. {UNKNOWN_OUTCOME}") from None
    except (OSError, TradexError, HTTPException):
        raise no_answer() from None  # unlike a 503, it does not claim that nothing was sent


async def read_answer(past: Session, live: Session, request: Request) -> list[ExecutionReport] | None:
    """Read the reports from where the request was first sent. If they hold no answer, send it under the same number.

    The first may still be on its way, and the OMS then drops one of the two. It is not sent before the reports are
    read, since the OMS may have forgotten a sender that has long been silent.
    """
    number = past.next_number
    reports = []
    while True:
        if past.next_number == number and past.connected and past.next_seq >= live.next_seq:
            past.submit(request)
        await until_ready(past.interest())
        for record in join_reports(past.step()):
            if record.sender != past.sender or record.number < number:
                continue
            if record.number > number:
                return None  # the OMS has gone past the number, and will never take it
            if record.kind in KIND_NAMES:
                reports.append(ExecutionReport(record))
            if record.flags & ReportFlag.LAST:
                return reports
