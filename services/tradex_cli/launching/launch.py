"""What `tradex up` does: checks what it can, starts every service, and says where they are."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import msgspec
import structlog

from tradex_cli.launching.announcing import TRADING, Announcer
from tradex_cli.launching.supervisor import Supervisor
from tradex_cli.recordings.options import Pace
from tradex_client.control import Controller
from tradex_core.atomic_files import replacing
from tradex_core.errors import InputError, TradexError
from tradex_core.files.instruments import load_instruments
from tradex_core.instruments import to_listing
from tradex_core.runtime import addresses
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.logs import start_logging
from tradex_core.runtime.privacy import make_new_files_private
from tradex_core.runtime.runner import DRAIN_TIMEOUT_S
from tradex_core.runtime.settings import DEFAULT_GROUPS, Settings, to_environment
from tradex_core.runtime.standing import is_replicated
from tradex_core.runtime.variables import check_variables, unknown_variables
from tradex_core.runtime.zeromq import allowed_clients
from tradex_core.streams import segment as segments
from tradex_core.wire.zeromq import read_key_pair
from tradex_persister.replication.credentials import Credentials, peer_curve
from tradex_persister.replication.links import check_addresses

TRADEX = [sys.executable, "-P", "-m", "tradex_cli"]
REPLAY = [sys.executable, "-P", "-m", "tradex_cli.launching.replay"]


class Replay(NamedTuple):
    path: str
    pace: Pace


def launch(settings: Settings, replay: Replay | None = None) -> int:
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
    addresses.check_port_names(settings)
    check_curve(settings)
    check_addresses(settings)
    groups = identity.groups if identity else new_groups(settings)
    check_instruments(settings, groups)
    recorded_instruments = check_recording(settings, replay.path) if replay else b""
    with ExitStack() as held:
        if directory.path.exists():
            lock_directory(directory, held)
        ports = {
            name: held.enter_context(reserve(settings, name)).getsockname()[1] for name in addresses.port_names(groups)
        }
        if not directory.path.exists():
            directory.create()
            lock_directory(directory, held)
        if replay and not (identity or settings.instruments or directory.instruments_file.exists()):
            with replacing(str(directory.instruments_file), sync=True) as file:  # in place of the demo's instruments
                file.write(recorded_instruments)
        settings = msgspec.structs.replace(settings, groups=groups, ports=settings.ports | ports)
        remove_run_files(directory, settings)
        held.callback(remove_run_files, directory, settings)
        supervisor = Supervisor(child_environment(settings))
        held.callback(supervisor.abort)
        return supervise(supervisor, directory, settings, replay)


def new_groups(settings: Settings) -> int:
    """An empty standby has the groups of its primary, which it asks."""
    if not settings.follow:
        return settings.groups or DEFAULT_GROUPS
    if not (keys := Credentials(settings).offered()):
        raise InputError("a standby needs the primary's operator key, in TRADEX_OPERATOR_KEY")
    try:
        status = Controller(settings.follow, keys[0], peer_curve(settings), port="replication").ask("status")
    except TradexError as error:
        raise TradexError(f"cannot follow {settings.follow}: {error}") from None
    if "groups" not in status:
        raise InputError(f"{settings.follow} is a control port. --follow takes the `replication` endpoint")
    if status["role"] != "primary":
        raise InputError(f"{settings.follow} is a standby itself. --follow takes the primary's address")
    if not (groups := status["groups"]):
        raise TradexError(f"cannot follow {settings.follow}: it has not finished its first start")
    if settings.groups not in (0, groups):
        raise InputError(f"the primary has {groups} groups, so its standby cannot have {settings.groups}")
    return int(groups)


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


def check_recording(settings: Settings, path: str) -> bytes:
    """Returns its instruments, as a file."""
    if settings.follow:
        raise InputError("a standby takes no --replay: it follows the recording that its primary plays")
    if path == "-" or (Path(path).exists() and not Path(path).is_file()):
        raise InputError(f"--replay takes a file, and {path} is none. `tradex send` takes a pipe too")
    checked = subprocess.run([*REPLAY, path], capture_output=True, stdin=subprocess.DEVNULL)
    if checked.returncode:
        raise InputError(checked.stderr.decode(errors="replace").strip() or f"cannot read {path}")
    return checked.stdout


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


def supervise(supervisor: Supervisor, directory: DataDirectory, settings: Settings, replay: Replay | None) -> int:
    services = service_commands(settings.groups) | {"replication": [*TRADEX, "serve", "replication"]}
    for name, command in services.items():
        # Of the services, only the web's has a use for `demo`: it signs visitors in with one click.
        supervisor.add(name, command, {"TRADEX_DEMO": "true"} if settings.demo and name == "web" else None)
    announcer = Announcer(directory, settings)
    while not supervisor.stopping:
        ended = supervisor.reap()
        if not announcer.state and (failures := [status for status in ended.values() if status > 0]):
            return failures[0]  # the service has said why
        supervisor.restart(ended)
        is_announced = announcer.announce({name: supervisor.pid(name) for name in services})
        if settings.demo and announcer.state == TRADING and "demo" not in supervisor.children:
            supervisor.add("demo", [sys.executable, "-P", "-m", "tradex_cli.launching.demo"])
        if replay and announcer.state == TRADING and "replay" not in supervisor.children:
            supervisor.add("replay", [*REPLAY, replay.path, *map(str, replay.pace)])
        supervisor.sleep(0.02 if not is_announced else 0.1 if is_replicated(settings) else 0.5)
    directory.connection_file.unlink(missing_ok=True)
    segment = announcer.segment
    supervisor.stop(is_over=lambda: segment and is_replicated(settings) and segment.is_replaced())
    return 0
