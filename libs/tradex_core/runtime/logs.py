"""One line for each event, on standard error."""

import logging
import sys

import structlog
from structlog.typing import EventDict, Processor

from tradex_core.runtime.settings import Settings


def log_action(**fields: object) -> None:
    """An operator's action, which is logged whatever `log_level` says."""
    structlog.wrap_logger(None, wrapper_class=structlog.make_filtering_bound_logger(logging.INFO)).info(
        "operator", **fields
    )


def start_logging(settings: Settings, service: str) -> None:
    def name_service(_logger: object, _method: str, event: EventDict) -> EventDict:
        return {"service": service, **event}

    renderer: Processor = (
        structlog.processors.JSONRenderer()
        if settings.log_format == "json"
        else structlog.processors.LogfmtRenderer(key_order=["timestamp", "level", "service", "event"])
    )
    structlog.configure(
        processors=[
            name_service,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,  # never with local variables, which may hold a key
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(getattr(logging, settings.log_level.upper())),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
