"""The name and meaning of each metric, and which services have it."""

from typing import NamedTuple

from tradex_core.telemetry.layout import Count, Timing

READERS = ("gateway", "oms", "matcher", "feed", "retransmitter")


class Metric(NamedTuple):
    name: str  # a counter's ends in _total
    services: tuple[str, ...]
    help: str


COUNTS = {
    Count.LAG: Metric("tradex_stream_lag_records", (*READERS, "persister"), "Records that are waiting to be read"),
    Count.LAPS: Metric("tradex_journal_reads_total", READERS, "Reads that the ring could no longer serve"),
    Count.REQUESTS: Metric("tradex_requests_total", ("gateway",), "Requests received from clients"),
    Count.REPORTS: Metric("tradex_reports_total", ("gateway",), "Reports sent to clients"),
    Count.CONNECTIONS: Metric("tradex_connections", ("gateway",), "Connections that have shown a key"),
    Count.CONNECTIONS_DROPPED: Metric(
        "tradex_connections_dropped_total", ("gateway",), "Connections closed for a limit, a time-out or a bad packet"
    ),
    Count.LOGINS_REFUSED: Metric("tradex_logins_refused_total", ("gateway",), "Logins with a wrong key"),
    Count.ORDERS: Metric("tradex_orders_total", ("oms",), "New orders, rejected ones too"),
    Count.TRADES: Metric("tradex_trades_total", ("oms",), "Trades"),
    Count.REPEATS: Metric("tradex_repeated_requests_total", ("oms",), "Resent requests that were not applied again"),
    Count.COMMANDS: Metric("tradex_commands_total", ("matcher",), "Commands carried out"),
    Count.POOL_USED: Metric("tradex_pool_orders", ("matcher",), "Resting and waiting orders"),
    Count.POOL_CAPACITY: Metric("tradex_pool_capacity_orders", ("matcher",), "Orders that the group may hold"),
    Count.JOURNAL_BYTES: Metric("tradex_journal_written_bytes_total", ("persister",), "Bytes written to the journal"),
    Count.SNAPSHOTS_FAILED: Metric("tradex_snapshots_failed_total", ("oms", "matcher"), "Snapshots not written"),
    Count.MESSAGES: Metric("tradex_feed_messages_total", ("feed",), "Messages published, however many heard each"),
    Count.DATAGRAMS: Metric("tradex_feed_datagrams_total", ("feed",), "MoldUDP64 packets sent"),
    Count.DATAGRAMS_DROPPED: Metric("tradex_feed_datagrams_dropped_total", ("feed",), "Packets the kernel refused"),
    Count.SUBSCRIPTIONS: Metric("tradex_feed_subscriptions", ("feed",), "Distinct topic prefixes subscribed to"),
    Count.GAP_REQUESTS: Metric("tradex_gap_requests_total", ("retransmitter",), "Requests of every kind"),
    Count.GAP_REQUESTS_REFUSED: Metric(
        "tradex_gap_requests_refused_total", ("retransmitter",), "Requests that got an error, or over UDP no reply"
    ),
    Count.RETRANSMITTED: Metric("tradex_retransmitted_messages_total", ("retransmitter",), "Messages sent again"),
}

# These are the values of the `stage` label of tradex_latency_seconds.
TIMINGS = {
    Timing.REQUEST_HOP: Metric("gateway_to_oms", ("oms",), "A request's hop"),
    Timing.COMMAND_HOP: Metric("oms_to_matcher", ("matcher",), "A command's hop"),
    Timing.MATCH: Metric("match", ("matcher",), "Carrying out a command, as the mean of its batch"),
    Timing.EVENT_HOP: Metric("matcher_to_oms", ("oms",), "An event's hop"),
    Timing.SYNC: Metric("sync", ("persister",), "One sync of the journal"),
    Timing.REPORT_HOP: Metric("oms_to_gateway", ("gateway",), "A report's hop, with its wait for the journal"),
    Timing.FEED_HOP: Metric("matcher_to_feed", ("feed",), "An event's hop, with its wait for the journal"),
    Timing.ROUND_TRIP: Metric("request_to_report", ("gateway",), "From a request in to its last report out"),
    Timing.GAP_REQUEST: Metric("gap_request", ("retransmitter",), "From a gap or snapshot request to its answer"),
    Timing.REPLICATION: Metric("replication", ("replication",), "From sending records to the standby's confirmation"),
}
