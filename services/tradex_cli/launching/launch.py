"""What `tradex up` does: checks what it can, starts every service, and says where they are."""

import os
import socket
import sys
from contextlib import ExitStack
from pathlib import Path

import msgspec
import structlog

from tradex_cli.launching.supervisor import Supervisor
from tradex_core.errors import TradexError
from tradex_core.files.instruments import load_instruments
from tradex_core.instruments import to_listing
from tradex_core.runtime import addresses
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import editing_keys, for_clients, hash_key, read_keys
from tradex_core.runtime.logs import start_logging
from tradex_core.runtime.privacy import make_new_files_private
from tradex_core.runtime.runner import DRAIN_TIMEOUT_S
from tradex_core.runtime.settings import DEFAULT_GROUPS, Settings, to_environment
from tradex_core.runtime.variables import check_variables, unknown_variables
from tradex_core.runtime.zeromq import allowed_clients, local_curve
from tradex_core.streams import segment as segments
from tradex_core.streams.layout import MAX_ROLES
from tradex_core.streams.segment import Segment, role_name
from tradex_core.telemetry.layout import State
from tradex_core.wire.zeromq import read_key_pair

TRADEX = [sys.executable, "-P", "-m", "tradex_cli"]
LABELS = {
    "orders": "Orders, SoupBinTCP",
    "orders_zmq": "Orders, ZeroMQ",
    "fix": "Orders, FIX 4.4",
    "market_data": "Market data",
    "retransmit": "Gap requests",
    "control": "Control",
}


def launch(settings: Settings) -> int:
    """Run until a signal comes, and return the exit status."""
    start_logging(settings, "up")
    make_new_files_private()
    for warning in check_variables(os.environ, "up"):
        structlog.get_logger().warning(warning)
    if settings.stop_grace_s:
        cause = "`tradex up` stops the services in order"
        structlog.get_logger().warning("setting not used", setting="stop_grace_s", cause=cause)
    directory = DataDirectory(settings.data)
    directory.check_is_no_backup()
    directory.check_groups(settings.groups)
    identity = directory.read_identity()
    groups = identity.groups if identity else settings.groups or DEFAULT_GROUPS
    check_instruments(settings, groups)
    addresses.check_port_names(settings)
    check_curve(settings)
    with ExitStack() as held:
        if directory.path.exists():
            lock_directory(directory, held)
        ports = {
            name: held.enter_context(reserve(settings, name)).getsockname()[1] for name in addresses.port_names(groups)
        }
        if not directory.path.exists():
            directory.create()
            lock_directory(directory, held)
        settings = msgspec.structs.replace(settings, groups=groups, ports=settings.ports | ports)
        remove_run_files(directory, settings)
        held.callback(remove_run_files, directory, settings)
        supervisor = Supervisor(child_environment(settings))
        held.callback(supervisor.abort)
        return supervise(supervisor, directory, settings)


def child_environment(settings: Settings) -> dict[str, str]:
    """Without what `tradex up` has dealt with itself, of which each service would warn again."""
    # In a terminal the banner says that all is well, so the services speak only when it is not.
    level = "warning" if settings.log_level == "info" else settings.log_level
    settings = msgspec.structs.replace(settings, log_level=level, stop_grace_s=0, demo=False)
    unknown = unknown_variables(os.environ)
    inherited = {name: value for name, value in os.environ.items() if name not in unknown}
    return {**inherited, **to_environment(settings), "OPENBLAS_NUM_THREADS": "1"}


def check_instruments(settings: Settings, groups: int) -> None:
    if settings.instruments:
        for instrument in load_instruments(settings.instruments):
            try:
                to_listing(instrument, groups)
            except TradexError as error:
                raise TradexError(f"{settings.instruments}: {error}") from None


def check_curve(settings: Settings) -> None:
    if settings.curve_key_file:
        read_key_pair(settings.curve_key_file)
        allowed_clients(settings)


def lock_directory(directory: DataDirectory, held: ExitStack) -> None:
    lock = directory.lock("up")
    persister_lock = lock and directory.lock("persister", patience_s=DRAIN_TIMEOUT_S)
    if not lock or not persister_lock:
        raise TradexError(f"an exchange is already running on {directory.path}")
    persister_lock.close()
    held.enter_context(lock)


def reserve(settings: Settings, name: str) -> socket.socket:
    """A port that is bound and not listening is free for its service, and no other program is given it meanwhile."""
    return addresses.bind(settings, name, None if settings.base_port or name in settings.ports else 0)


def remove_run_files(directory: DataDirectory, settings: Settings) -> None:
    directory.connection_file.unlink(missing_ok=True)
    if identity := directory.read_identity():
        segments.remove(directory.segment_path(settings, identity))


def service_commands(groups: int) -> dict[str, list[str]]:
    commands = {name: [*TRADEX, "serve", name] for name in addresses.SINGLE_SERVICES}
    return commands | {f"matcher-{g}": [*TRADEX, "serve", "matcher", "--group", str(g)] for g in range(groups)}


def supervise(supervisor: Supervisor, directory: DataDirectory, settings: Settings) -> int:
    services = service_commands(settings.groups)
    for name, command in services.items():
        supervisor.add(name, command)
    segment = None
    announced = None
    is_first = True
    while not supervisor.stopping:
        ended = supervisor.reap()
        if is_first and (failures := [status for status in ended.values() if status > 0]):
            return failures[0]  # the service has said why
        supervisor.restart(ended)
        if not segment or segment.is_replaced():
            segment = directory.find_segment(settings)
        pids = {name: supervisor.pid(name) for name in services}
        if segment and pids != announced and pids.items() <= ready_pids(segment).items():
            announced = pids
            try:
                write_connection_file(directory, settings, segment)
            except TradexError as error:
                if is_first:
                    raise
                structlog.get_logger().warning("connection.json is not brought up to date", cause=str(error))
            if is_first:
                print(banner(directory, settings, segment), flush=True)
            if is_first and settings.demo:
                supervisor.add("demo", [sys.executable, "-P", "-m", "tradex_cli.launching.demo"])
            is_first = False
        supervisor.sleep(0.5 if pids == announced else 0.02)
    directory.connection_file.unlink(missing_ok=True)
    supervisor.stop()
    return 0


def ready_pids(segment: Segment) -> dict[str, int]:
    meters = {role_name(role): segment.meters[role] for role in range(MAX_ROLES)}
    return {name: meter.pid for name, meter in meters.items() if meter.state == State.READY}


def write_connection_file(directory: DataDirectory, settings: Settings, segment: Segment) -> None:
    extras = {
        "metrics": addresses.metrics_urls(settings, settings.groups),
        "curve": {name: curve._asdict() for name in addresses.ENDPOINTS if (curve := local_curve(settings, name))},
        "keys_file": settings.keys_file and str(Path(settings.keys_file).absolute()),
    }
    with editing_keys(directory):
        current = {key.name.decode(): key.key_hash for key in segment.keys[: segment.header.accounts]}
        keys = for_clients(read_keys(Path(settings.keys_file or directory.keys_file)))
        connection = {
            "endpoints": {name: addresses.local_address(settings, name) for name in addresses.ENDPOINTS},
            "keys": {name: key for name, key in keys.items() if hash_key(key) == current.get(name)},
            **{name: extra for name, extra in extras.items() if extra},
        }
        directory.write_json(directory.connection_file, connection)


def banner(directory: DataDirectory, settings: Settings, segment: Segment) -> str:
    symbols = segment.header.symbols
    lines = [f"TradeX is running with {symbols:,} instrument{'s' * (symbols != 1)}. Ctrl-C stops it.", ""]
    lines += [f"  {label:<20}{addresses.local_address(settings, name)}" for name, label in LABELS.items()]
    lines += [f"  {'Addresses and keys':<20}{directory.connection_file}", ""]
    return "\n".join([*lines, f"Trade in your browser at {addresses.local_address(settings, 'web')}", ""])
