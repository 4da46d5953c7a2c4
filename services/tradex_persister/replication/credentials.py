"""The operator's key, which the machine that dials shows to the other."""

import hmac
import os
from pathlib import Path

from tradex_core.errors import TradexError
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import KEY, OPERATOR, hash_key, hashes_of, read_keys
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.zeromq import local_curve
from tradex_core.wire.zeromq import Curve

MAX_KEYS = 3  # that a machine offers at once


class Credentials:
    def __init__(self, settings: Settings) -> None:
        self.file = Path(settings.keys_file or DataDirectory(settings.data).keys_file)
        self.given = os.environ.get("TRADEX_OPERATOR_KEY", "").strip()
        self.accepted = ""  # the last that was, for a primary that has only its hash and must follow later

    def stored(self) -> str:
        """It is read each time, since it may have been rotated. An empty standby has none yet."""
        try:
            return read_keys(self.file)[OPERATOR]
        except TradexError:
            return ""

    def accepts(self, key: str) -> bool:
        """A key that came from a file ends in a newline."""
        own = self.stored() or self.given
        if not own or not hmac.compare_digest(hash_key(key.strip()), hashes_of({OPERATOR: own})[OPERATOR]):
            return False
        self.accepted = key.strip()
        return True

    def offered(self) -> list[str]:
        return [key for key in dict.fromkeys([self.given, self.stored(), self.accepted]) if KEY.fullmatch(key)]


def peer_curve(settings: Settings) -> Curve | None:
    """The two machines have one key pair, as their clients need, unless TRADEX_SERVER_KEY names the other's."""
    if server_key := os.environ.get("TRADEX_SERVER_KEY", "").strip():
        return Curve(server_key, os.environ.get("TRADEX_CLIENT_KEY_FILE") or settings.curve_key_file)
    return local_curve(settings, "replication")
