"""Starts one service, with few imports: each restart and each `tradex up` waits for them."""

import importlib
import re
import sys
from typing import TYPE_CHECKING, Literal, NoReturn, get_args

from tradex_core.errors import TradexError

if TYPE_CHECKING:
    from tradex_core.runtime.settings import Settings

Service = Literal[
    "gateway", "oms", "matcher", "feed", "retransmitter", "persister", "fix", "web", "replication", "relay"
]
PACKAGES = {"relay": "tradex_feed.relay", "replication": "tradex_persister.replication"}
SINGLE = "|".join(name for name in get_args(Service) if name != "matcher")
WITHOUT_FLAGS = re.compile(rf"serve (?:({SINGLE})|matcher --group (\d))")


def import_logger() -> None:
    """Without rich, which structlog would import for coloured output that no service has."""
    if "rich" not in sys.modules:
        sys.modules["rich"] = None  # type: ignore[assignment]
        importlib.import_module("structlog")
        del sys.modules["rich"]


def run_service(service: str, group: int, settings: "Settings") -> NoReturn:
    import_logger()
    from tradex_core.runtime.runner import Runner

    package = PACKAGES.get(service, f"tradex_{service}")
    Runner(service, group, settings).main(importlib.import_module(f"{package}.service").serve)


def serve_unless_flagged(arguments: list[str]) -> None:
    """With all of its settings in the environment, a service needs no parser of flags, which is half of its start."""
    if not (plain := WITHOUT_FLAGS.fullmatch(" ".join(arguments))):
        return
    from tradex_core.runtime.settings import load_settings

    try:
        settings = load_settings()
    except TradexError:
        return  # for the command to report
    run_service(plain[1] or "matcher", int(plain[2] or 0), settings)
