"""When the trading day last ended. The OMS notes it, so that a door can tell today's requests from earlier ones."""

import msgspec

from tradex_core.errors import TradexError
from tradex_core.runtime.directory import DataDirectory

ALL_SYMBOLS = "*"
STAR_SYMBOL = ":*"  # for an instrument that is itself called *


def key_of(symbol: str) -> str:
    return STAR_SYMBOL if symbol == ALL_SYMBOLS else symbol


class DayEnds:
    """The file maps `*`, and each symbol whose own day has ended since, to nanoseconds since 1970."""

    def __init__(self, data: str) -> None:
        self.directory = DataDirectory(data)
        self.path = self.directory.day_ends_file

    def note(self, key: str, time_ns: int) -> None:
        earlier = {} if key == ALL_SYMBOLS else self.read()
        self.directory.write_json(self.path, earlier | {key: time_ns})

    def latest_ns(self, symbol: str) -> int:
        """0 if no day has ended."""
        ends = self.read()
        return ends.get(key_of(symbol)) or ends.get(ALL_SYMBOLS, 0)

    def read(self) -> dict[str, int]:
        try:
            return msgspec.json.decode(self.path.read_bytes(), type=dict[str, int])
        except FileNotFoundError:
            return {}
        except (OSError, msgspec.DecodeError) as error:
            raise TradexError(f"cannot read {self.path}: {error}") from None
