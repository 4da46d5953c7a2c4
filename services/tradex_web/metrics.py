"""The web service's own metrics."""

from prometheus_client import CollectorRegistry, Counter, Gauge


class Metrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        labels = ["service"]
        self.viewers = Gauge("tradex_web_viewers", "Open live pages", labels, registry=registry).labels("web")
        self.streams = Gauge("tradex_web_streams", "Programs' WebSockets", labels, registry=registry).labels("web")
        self.runs = Counter("tradex_web_runs", "Order files that were run", labels, registry=registry).labels("web")
        self.refusals = Counter("tradex_web_refusals", "HTTP errors", [*labels, "status"], registry=registry)
