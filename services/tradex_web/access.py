"""Whose account a visitor may use."""

import asyncio
import hmac
import time
from dataclasses import dataclass, field
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection

from tradex_core.errors import InputError
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import FIRST_ACCOUNTS, KEY, account_name, hash_key, read_keys
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.throttle import LoginThrottle
from tradex_core.streams.segment import Segment
from tradex_web.guard import is_local

DEMO = "demo:"  # and an account's name stand for its key, which never leaves the service
CHALLENGE = {"www-authenticate": "Bearer"}


@dataclass(frozen=True)
class Login:
    account: str
    key: str = field(repr=False)


class Access:
    """Keys are checked against the hashes in the segment, so that guesses never reach the gateway."""

    def __init__(self, settings: Settings, segment: Segment) -> None:
        self.settings = settings
        self.segment = segment
        self.throttle = LoginThrottle()

    def is_local(self, connection: HTTPConnection) -> bool:
        return is_local(connection.scope, self.settings)

    def demo_keys(self, connection: HTTPConnection) -> dict[str, str]:
        """The accounts that this visitor may enter with one click."""
        if not self.settings.demo or not self.is_local(connection):
            return {}
        try:
            keys = read_keys(Path(self.settings.keys_file or DataDirectory(self.settings.data).keys_file))
        except InputError:
            return {}
        return {name: keys[name] for name in FIRST_ACCOUNTS if self.account_of(keys.get(name, "")) == name}

    def account_of(self, key: str) -> str:
        return account_name(self.segment, key) if KEY.fullmatch(key) else ""

    def terms(self, connection: HTTPConnection) -> dict[str, object]:
        """What this visitor may do."""
        return {
            "demo_accounts": list(self.demo_keys(connection)),
            "files_need_key": not self.is_local(connection),
            "upload_bytes": self.settings.web_upload_bytes,
        }

    async def log_in(self, connection: HTTPConnection, key: str) -> Login:
        key = key.strip()  # one that comes from a file often ends in a newline
        if key.startswith(DEMO):
            key = self.demo_keys(connection).get(key.removeprefix(DEMO), "")
        if account := self.account_of(key):
            return Login(account, key)
        raise await self.refusal(connection)

    async def refusal(self, connection: HTTPConnection) -> HTTPException:
        """Of a wrong key, after its delay."""
        await asyncio.sleep(self.throttle.fail(connection.client.host if connection.client else "", time.monotonic()))
        return HTTPException(401, "Key refused", CHALLENGE)

    async def require_key(self, connection: HTTPConnection) -> Login:
        return await self.log_in(connection, bearer_key(connection, "an account's"))

    async def require_operator(self, connection: HTTPConnection) -> str:
        """Returns the key. Not even a local visitor of the demo is let in without it."""
        if not self.settings.web_operator:
            raise HTTPException(403, "The operator's page is turned off by the setting web_operator")
        key = bearer_key(connection, "the operator's").strip()
        if not hmac.compare_digest(hash_key(key), self.segment.operator_key.key_hash):
            raise await self.refusal(connection)
        return key

    async def require_local_or_key(self, connection: HTTPConnection) -> None:
        if not self.is_local(connection):
            await self.require_key(connection)


def bearer_key(connection: HTTPConnection, whose: str) -> str:
    scheme, _, key = connection.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise HTTPException(401, f"This needs {whose} key, as the header Authorization: Bearer KEY", CHALLENGE)
    return key
