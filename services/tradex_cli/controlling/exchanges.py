"""The options that say which exchange a command is for."""

import dataclasses
import os
import secrets
from typing import Annotated, Any

from typer import Option

from tradex_cli import options
from tradex_cli.controlling.client import find_local
from tradex_cli.controlling.parameters import Group
from tradex_cli.controlling.text import warn
from tradex_client.control import CONNECT_TIMEOUT_S, Controller
from tradex_core.errors import InputError
from tradex_core.runtime.settings import load_settings
from tradex_core.wire.zeromq import Curve


def exchange_option(help: str, metavar: str, *names: str, envvar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, envvar=envvar, rich_help_panel="Which exchange")


def find_exchange(
    data: Annotated[str | None, exchange_option("A local exchange's data directory.", "DIR")] = None,
    config: options.Config = None,
    address: Annotated[
        str | None,
        exchange_option("A remote one's control address, or a pair's two. Or TRADEX_CONTROL_ADDRESS.", "URL"),
    ] = None,
    key: Annotated[
        str | None, exchange_option("The operator's key.", "KEY", "--key", envvar="TRADEX_OPERATOR_KEY")
    ] = None,
    curve_key: Annotated[
        str | None, exchange_option("A remote one's public CURVE key, or TRADEX_SERVER_KEY.", "KEY")
    ] = None,
    curve_file: Annotated[
        str | None, exchange_option("Your CURVE key pair, if it lists its clients, or TRADEX_CLIENT_KEY_FILE.", "FILE")
    ] = None,
    timeout: Annotated[float, Option(min=0, max=3600, help="Seconds to wait for a connection.")] = CONNECT_TIMEOUT_S,
    request_id: Annotated[
        str | None, Option(metavar="ID", help="A change is carried out once for each ID.", show_default="random")
    ] = None,
) -> Controller:
    # An unset shell variable leaves a flag empty, and the command must not then act on the default exchange.
    for flag, value in {"--data": data, "--address": address, "--key": key, "--request-id": request_id}.items():
        if value == "":
            raise InputError(f"{flag} is empty")
    if data and address:
        raise InputError("give --data or --address, not both")
    if config and not (data or address) and os.environ.get("TRADEX_CONTROL_ADDRESS"):
        raise InputError("--config names a local exchange and TRADEX_CONTROL_ADDRESS a remote one: give only one")
    address = address or os.environ.get("TRADEX_CONTROL_ADDRESS", "").strip()
    if data or not address:
        if curve_key or curve_file:
            warn("--curve-key and --curve-file are ignored: a local exchange's own key pair is used")
        exchange = find_local(load_settings(config, data=data), key, timeout)
    else:
        if config:
            warn(f"--config is ignored: the command goes to {address}")
        exchange = find_remote(address, key, curve_key, curve_file, timeout)
    return dataclasses.replace(exchange, request_id=request_id or secrets.token_hex(6))


def find_remote(
    address: str, key: str | None, curve_key: str | None, curve_file: str | None, timeout_s: float
) -> Controller:
    curve_key = (curve_key or os.environ.get("TRADEX_SERVER_KEY", "")).strip()
    curve_file = curve_file or os.environ.get("TRADEX_CLIENT_KEY_FILE", "")
    if not key:
        raise InputError("a remote exchange needs the operator's key, in TRADEX_OPERATOR_KEY or --key")
    if curve_file and not curve_key:
        raise InputError("--curve-file needs --curve-key")
    return Controller(address, key, Curve(curve_key, curve_file) if curve_key else None, timeout_s)


Exchange = Annotated[Controller, Group(find_exchange)]
