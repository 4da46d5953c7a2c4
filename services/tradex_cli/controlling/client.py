"""Finding a local exchange's control socket."""

import contextlib
from pathlib import Path

from tradex_client.connection_file import read_connection_file
from tradex_client.control import CONNECT_TIMEOUT_S, Controller
from tradex_core.errors import InputError, TradexError
from tradex_core.runtime import addresses
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import KEY, OPERATOR, read_keys
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.zeromq import local_curve


def find_local(settings: Settings, key: str | None = None, timeout_s: float = CONNECT_TIMEOUT_S) -> Controller:
    """By the connection.json of `tradex up`, or else by the settings that the services have, as in a container."""
    directory = DataDirectory(settings.data)
    if directory.connection_file.exists():
        connection = read_connection_file(directory.connection_file)
        address = connection.endpoint("control")
        curve = connection.curves.get("control")
        keys_file = connection.keys_file
        replication = connection.endpoints.get("replication", address), connection.curves.get("replication")
    elif settings.keys_file or directory.find_segment(settings) or is_paired(directory):
        address = addresses.local_address(settings, "control")
        curve = local_curve(settings, "control")
        keys_file = ""
        replication = addresses.local_address(settings, "replication"), local_curve(settings, "replication")
    else:
        raise TradexError(
            f"no exchange is running on {directory.path}. --data names another, and --address a remote one"
        )
    key = key or operator_key(Path(keys_file or settings.keys_file or directory.keys_file))
    return Controller(address, key, curve, timeout_s, settings, replication=replication)


def is_paired(directory: DataDirectory) -> bool:
    """Whether a replication service runs there, as it may with no segment."""
    if not directory.standing_file.exists():
        return False
    with directory.lock("replication") or contextlib.nullcontext() as lock:
        return not lock


def operator_key(path: Path) -> str:
    if not KEY.fullmatch(key := read_keys(path)[OPERATOR]):
        raise InputError(f"{path} has only the hash of the operator's key. Give the key in TRADEX_OPERATOR_KEY")
    return key
