"""How `tradex up` says what the exchange is doing and where: connection.json, and a banner."""

from pathlib import Path

import structlog

from tradex_core.errors import TradexError
from tradex_core.runtime import addresses
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import editing_keys, for_clients, hash_key, read_keys
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.standing import Claim, Claims
from tradex_core.runtime.zeromq import local_curve
from tradex_core.streams.layout import MAX_ROLES
from tradex_core.streams.segment import Segment, role_name
from tradex_core.telemetry.layout import State

TRADING, FOLLOWING, WAITING = "trading", "following", "waiting"
LABELS = {
    "orders": "Orders, SoupBinTCP",
    "orders_zmq": "Orders, ZeroMQ",
    "fix": "Orders, FIX",
    "market_data": "Market data",
    "retransmit": "Gap requests",
    "control": "Control",
    "replication": "Replication",
}
HEADLINES = {
    FOLLOWING: "TradeX is a standby, and takes no orders until `tradex ctl promote`.",
    WAITING: "TradeX is waiting for its standby. `tradex ctl status` says what can be done.",
}


class Announcer:
    def __init__(self, directory: DataDirectory, settings: Settings) -> None:
        self.directory = directory
        self.settings = settings
        self.keys_file = Path(settings.keys_file or directory.keys_file)
        self.claims = Claims(directory)
        self.segment: Segment | None = None
        self.state = ""  # as last announced
        self.announced: object = None

    def announce(self, pids: dict[str, int | None]) -> bool:
        """Once things have settled, if they are not as they were. False while they are changing."""
        if not self.segment or self.segment.is_replaced():
            self.segment = self.directory.find_segment(self.settings)
        if not (state := self.find_state(pids)):
            return False
        # A standby's keys.json is the primary's, and changes without its doing.
        news = (self.segment, pids) if state == TRADING else (state, self.keys_file.stat().st_mtime_ns)
        if news != self.announced:
            self.announced = news
            try:
                self.write_connection_file(self.segment if state == TRADING else None)
            except TradexError as error:
                if not self.state:
                    raise
                structlog.get_logger().warning("connection.json is not brought up to date", cause=str(error))
        if state != self.state:
            print(self.banner(state), flush=True)
        self.state = state
        return True

    def find_state(self, pids: dict[str, int | None]) -> str:
        if self.claims.is_taken(Claim.FOLLOWING):
            return FOLLOWING if self.directory.identity_file.exists() and self.keys_file.exists() else ""
        if self.segment and pids.items() <= ready_pids(self.segment).items():
            return TRADING
        return WAITING if self.claims.is_taken(Claim.WAITING) and self.keys_file.exists() else ""

    def write_connection_file(self, segment: Segment | None) -> None:
        settings = self.settings
        extras = {
            "metrics": addresses.metrics_urls(settings, settings.groups),
            "curve": {name: curve._asdict() for name in addresses.ENDPOINTS if (curve := local_curve(settings, name))},
            "keys_file": settings.keys_file and str(Path(settings.keys_file).absolute()),
        }
        with editing_keys(self.directory):
            keys = for_clients(read_keys(self.keys_file))
            if segment:
                current = {key.name.decode(): key.key_hash for key in segment.keys[: segment.header.accounts]}
                keys = {name: key for name, key in keys.items() if hash_key(key) == current.get(name)}
            connection = {
                "endpoints": {name: addresses.local_address(settings, name) for name in addresses.ENDPOINTS},
                "keys": keys,
                **{name: extra for name, extra in extras.items() if extra},
            }
            self.directory.write_json(self.directory.connection_file, connection)

    def banner(self, state: str) -> str:
        settings = self.settings
        symbols = self.segment.header.symbols if self.segment else 0
        headline = HEADLINES.get(state, f"TradeX is running with {symbols:,} instrument{'s' * (symbols != 1)}.")
        lines = [f"{headline} Ctrl-C stops it.", ""]
        lines += [f"  {label:<20}{addresses.local_address(settings, name)}" for name, label in LABELS.items()]
        lines += [f"  {'Addresses and keys':<20}{self.directory.connection_file}", ""]
        if state == TRADING:
            web = addresses.local_address(settings, "web")
            lines += [f"The operator's page is {web}/operator"] * settings.web_operator
            lines += [f"Trade in your browser at {web}", ""]
        return "\n".join(lines)


def ready_pids(segment: Segment) -> dict[str, int]:
    meters = {role_name(role): segment.meters[role] for role in range(MAX_ROLES)}
    return {name: meter.pid for name, meter in meters.items() if meter.state == State.READY}
