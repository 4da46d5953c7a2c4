"""Settings come from flags, then TRADEX_* variables, then a TOML file. docs/settings.md describes each."""

import datetime
import difflib
import ipaddress
import os
import tomllib
import zoneinfo
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import msgspec
from msgspec import Meta

from tradex_core.errors import InputError
from tradex_core.records import MAX_CAPACITY, MAX_GROUPS, MAX_SYMBOLS
from tradex_core.runtime.schedule import Schedule
from tradex_core.wire.mold import check_targets

DEFAULT_GROUPS = 2
PRIVATE_NETWORKS = ("127.0.0.0/8", "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "::1", "fc00::/7")
# For the settings that a pattern checks, which would mean nothing to the user.
FORMS = {
    "data": "the name of a directory",
    "end_of_day": 'a time in quotes, such as "16:00"',
    "schedule": 'a list of at most 100 times with phases, such as ["09:30 open", "16:00 closed"]',
    "trading_days": 'a list of days, such as ["mon", "tue"]',
    "holidays": "a list of at most 2,000 dates",
    "fix_reset_time": 'a time in quotes, such as "17:00"',
    "fix_ignore_tags": 'a list of tag numbers, or "*"',
    "web_hosts": "a list of host names with no scheme or port",
}
COMMAND_VARIABLES = ("CONFIG", "KEY", "OPERATOR_KEY", "CONTROL_ADDRESS", "SERVER_KEY", "CLIENT_KEY_FILE")
TIME_OF_DAY = r"^(([01]?[0-9]|2[0-3])(:[0-5][0-9]){1,2})?\Z"
Port = Annotated[int, Meta(ge=0, le=65535)]
Seconds = Annotated[float, Meta(gt=0, le=3600)]
ZeroMQPort = Literal["orders_zmq", "market_data", "retransmit", "control", "replication"]


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    data: Annotated[str, Meta(min_length=1)] = "data"
    instruments: str = ""
    keys_file: str = ""
    groups: Annotated[int, Meta(ge=0, le=MAX_GROUPS)] = 0  # 0: as the data directory has it
    capacity: Annotated[int, Meta(ge=1, le=MAX_CAPACITY)] = 2_000_000
    max_symbols: Annotated[int, Meta(ge=1, le=MAX_SYMBOLS)] = 2048
    max_accounts: Annotated[int, Meta(ge=1, le=65_536)] = 1024
    time_zone: str = "UTC"
    end_of_day: Annotated[str, Meta(pattern=TIME_OF_DAY)] = ""
    schedule: Annotated[tuple[str, ...], Meta(max_length=100)] = ()
    trading_days: Annotated[tuple[str, ...], Meta(max_length=7)] = ("mon", "tue", "wed", "thu", "fri")
    holidays: Annotated[tuple[str, ...], Meta(max_length=2000)] = ()
    demo: bool = False

    durability: Literal["sync", "async"] = "sync"
    sync_interval_ms: Annotated[int, Meta(ge=1, le=60_000)] = 100
    journal_file_bytes: Annotated[int, Meta(ge=128 << 10, le=1 << 30)] = 32 << 20
    journal_keep_files: Annotated[int, Meta(ge=0)] = 0
    snapshot_commands: Annotated[int, Meta(ge=10, le=10**12)] = 250_000

    follow: str = ""
    replication_address: str = ""
    failover_s: Annotated[float, Meta(ge=0.5, le=3600)] = 3.0
    pod_name: str = ""
    pod_ip: str = ""

    host: str = "127.0.0.1"
    base_port: Annotated[int, Meta(ge=0, le=65_470)] = 7001
    ports: dict[str, Port] = {}
    max_connections: Annotated[int, Meta(ge=1, le=16_384)] = 1024
    max_account_connections: Annotated[int, Meta(ge=1, le=16_384)] = 256
    account_share: Annotated[int, Meta(ge=16, le=1 << 24)] = 256
    login_timeout_s: Seconds = 5.0
    stall_timeout_s: Seconds = 5.0
    curve_key_file: str = ""
    curve_clients: tuple[str, ...] = ()
    curve_sockets: tuple[ZeroMQPort, ...] = get_args(ZeroMQPort)

    web_hosts: list[Annotated[str, Meta(pattern=r"^(\*|(\*\.)?[\w.-]+)$")]] = []
    web_operator: bool = True
    web_upload_bytes: Annotated[int, Meta(ge=1024, le=128 << 20)] = 32 << 20
    web_runs: Annotated[int, Meta(ge=1, le=16)] = 2

    fix_ignore_tags: Annotated[
        tuple[Annotated[str, Meta(pattern=r"^(\*|[1-9][0-9]{0,8})\Z")], ...], Meta(max_length=1000)
    ] = ()
    fix_reset_time: Annotated[str, Meta(pattern=TIME_OF_DAY)] = ""
    fix_kept_orders: Annotated[int, Meta(ge=1, le=100_000_000)] = 500_000
    fix_message_log_bytes: Annotated[int, Meta(ge=0, le=1 << 40)] = 16 << 20

    feed_targets: Annotated[tuple[str, ...], Meta(max_length=64)] = ()
    feed_interface: str = ""
    feed_ttl: Annotated[int, Meta(ge=0, le=255)] = 1
    feed_backlog: Annotated[int, Meta(ge=1, le=1 << 20)] = 4096
    max_subscribers: Annotated[int, Meta(ge=1, le=16_384)] = 256
    max_prefixes: Annotated[int, Meta(ge=0, le=1 << 20)] = 0  # 0: enough for every topic of `max_symbols`
    relay_upstream: str = ""
    relay_upstream_key: str = ""
    retransmit_cache: Annotated[int, Meta(ge=1, le=1 << 24)] = 65_536
    retransmit_rate: Annotated[int, Meta(ge=4096, le=1 << 40)] = 32 << 20
    retransmit_udp_rate: Annotated[int, Meta(ge=1, le=1_000_000)] = 2000
    retransmit_networks: tuple[str, ...] = PRIVATE_NETWORKS

    shared_memory: str = "/dev/shm"
    ring_records: Annotated[int, Meta(ge=64, le=1 << 24)] = 32_768
    idle: Literal["backoff", "spin"] = "backoff"
    cpus: dict[str, Annotated[int, Meta(ge=0)]] = {}
    stop_grace_s: Annotated[float, Meta(ge=0, le=60)] = 0.0
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"

    def __post_init__(self) -> None:
        for name in ("end_of_day", "fix_reset_time"):
            if getattr(self, name).find(":") == 1:  # 9:30, which is not ISO 8601
                msgspec.structs.force_setattr(self, name, f"0{getattr(self, name)}")
        if self.ring_records & self.ring_records - 1:
            raise InputError(f"ring_records must be a power of two, not {self.ring_records}")
        check_targets(self.feed_targets)
        for network in self.retransmit_networks:
            try:
                ipaddress.ip_network(network)
            except ValueError as error:
                raise InputError(f"retransmit_networks: {error}") from None
        try:
            zoneinfo.ZoneInfo(self.time_zone)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(f"time_zone {self.time_zone!r} is not a name such as Europe/Paris") from None
        self.read_schedule()

    def read_schedule(self) -> Schedule:
        return Schedule(self.schedule, self.trading_days, self.holidays, self.time_zone)


def load_settings(config: Path | None = None, **flags: object) -> Settings:
    """Flags that are None were not given. TRADEX_CONFIG names the file if `config` does not."""
    path = config or os.environ.get("TRADEX_CONFIG")
    layers = [(str(path), read_file(Path(path)))] if path else []
    layers += [(variable(name), {name: value}) for name, value in read_environment(os.environ).items()]
    layers += [(f"--{name.replace('_', '-')}", {name: value}) for name, value in flags.items() if value is not None]
    merged: dict[str, Any] = {}
    for origin, values in layers:
        try:
            msgspec.convert(values, Settings, strict=False)
        except msgspec.ValidationError as error:
            raise InputError(f"{origin}: {explain(error)}") from None
        merged |= values
    settings = msgspec.convert(merged, Settings, strict=False)
    if settings.curve_clients and not settings.curve_key_file:
        raise InputError("curve_clients needs curve_key_file: without it every client is let in, in plain text")
    return settings


def explain(error: msgspec.ValidationError) -> str:
    cause = str(error).replace("`$.", "`")
    return next((f"{name} must be {form}" for name, form in FORMS.items() if f"at `{name}" in cause), cause)


def known_variables() -> list[str]:
    return [variable(name) for name in (*Settings.__struct_fields__, *COMMAND_VARIABLES)]


def misspelt_variables(environment: Mapping[str, str]) -> dict[str, str]:
    """Each variable that is nearly a known one, with that one. Kubernetes makes TRADEX_PORT for a Service."""
    known = known_variables()
    endings = [name.removeprefix("TRADEX_") for name in known]
    given = [name for name in environment if name.upper().startswith("TRADEX_") and name not in (*known, "TRADEX_PORT")]
    near = {name: difflib.get_close_matches(name.upper().removeprefix("TRADEX_"), endings, 1, 0.85) for name in given}
    return {name: variable(matches[0]) for name, matches in near.items() if matches}


def read_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if (tags := values.get("fix_ignore_tags")) is not None:
        values["fix_ignore_tags"] = [str(tag) for tag in (tags if isinstance(tags, list) else [tags])]
    return {name: as_text(value) for name, value in values.items()}


def as_text(value: object) -> object:
    """TOML reads 16:00:00 and 2027-12-25 without quotes as a time and a date."""
    if isinstance(value, list):
        return [str(item) if isinstance(item, datetime.date) else item for item in value]
    return str(value) if isinstance(value, datetime.time) else value


def variable(name: str) -> str:
    return f"TRADEX_{name.upper()}"


def read_environment(environment: Mapping[str, str]) -> dict[str, object]:
    """A list is written `a,b` and a table `a=1,b=2`."""
    values: dict[str, object] = {}
    for name, hint in get_type_hints(Settings).items():
        if (text := environment.get(variable(name))) is None:
            continue
        items = [item.strip() for item in text.split(",") if item.strip()]
        if get_origin(hint) is dict:
            values[name] = read_table(name, items)
        elif get_origin(hint) in (list, tuple):
            values[name] = items
        else:
            values[name] = text.rstrip("\r\n")  # a value that was made from a file ends in a newline
    return values


def read_table(name: str, items: list[str]) -> dict[str, str]:
    table: dict[str, str] = {}
    for item in items:
        key, _, value = map(str.strip, item.partition("="))
        if table.setdefault(key, value) != value:
            raise InputError(f"{variable(name)} gives {key} two values")
    return table


def to_environment(settings: Settings) -> dict[str, str]:
    """The variables that give a child process the same settings."""

    def text(value: object) -> str:
        if isinstance(value, dict):
            return ",".join(f"{key}={item}" for key, item in value.items())
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)

    return {variable(name): text(value) for name, value in msgspec.structs.asdict(settings).items()}
