"""The service's metrics. No label takes a value that a client chooses."""

from enum import StrEnum, auto

from prometheus_client import CollectorRegistry, Counter, Gauge


class Cause(StrEnum):
    """Why a connection ended."""

    LOGOUT = auto()
    HUNG_UP = auto()
    WRONG_KEY = auto()
    BAD_LOGON = auto()
    PROTOCOL = auto()
    OVERSIZED = auto()
    SILENT = auto()
    SLOW = auto()
    CROWDED = auto()


class Metrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self.sessions = Gauge("tradex_fix_sessions", "FIX sessions that are logged on", registry=registry)
        self.unanswered = Gauge("tradex_fix_unanswered_requests", "FIX requests with no answer yet", registry=registry)
        messages = Counter("tradex_fix_messages", "FIX messages", ["direction"], registry=registry)
        self.received, self.sent, self.resent = map(messages.labels, ("received", "sent", "resent"))
        self.rejects = Counter("tradex_fix_rejects", "FIX messages that got a session-level Reject", registry=registry)
        ends = Counter("tradex_fix_disconnects", "FIX connections that ended", ["cause"], registry=registry)
        self.ends = {cause: ends.labels(cause) for cause in Cause}
