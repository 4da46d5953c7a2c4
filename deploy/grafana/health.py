"""The health dashboard: is it up, is it keeping up, and how much room is left."""

from grafana_foundation_sdk.builders import dashboard, stat, timeseries

from deploy.grafana.panels import empty_board, graph, number, rate, series

JOB = 'job="tradex"'
UP = series("up", JOB)
READY = series("tradex_ready")
POOL_USE = f"{series('tradex_pool_orders')} / {series('tradex_pool_capacity_orders')}"
DISK_USE = f"1 - {series('tradex_disk_free_bytes')} / {series('tradex_disk_size_bytes')}"


def rates(title: str, meaning: str, **metrics: str) -> timeseries.Panel:
    lines = {legend.replace("_", " "): f"sum({rate(metric)})" for legend, metric in metrics.items()}
    return graph(title, meaning, "cps", lines).min(0)


def levels(title: str, meaning: str, **metrics: str) -> timeseries.Panel:
    lines = {legend.replace("_", " "): f"sum({series(metric)})" for legend, metric in metrics.items()}
    return graph(title, meaning, "short", lines).min(0)


def each(label: str, title: str, meaning: str, unit: str, expression: str) -> timeseries.Panel:
    return graph(title, meaning, unit, {f"{{{{{label}}}}}": f"sum by ({label}) ({expression})"}).min(0)


def headlines() -> list[stat.Panel]:
    not_ready = f"count({UP}) - (sum({READY}) or vector(0))"
    return [
        number("Services not ready", "Down, recovering or stuck", "short", not_ready, red_from=1),
        number("Orders", "New orders each second", "cps", f"sum({rate('tradex_orders_total')})"),
        number("Trades", "Trades each second", "cps", f"sum({rate('tradex_trades_total')})"),
        number("Connections", "Order connections", "short", f"sum({series('tradex_connections')})"),
        number("Fullest pool", "A full pool rejects orders", "percentunit", f"max({POOL_USE} >= 0)", red_from=0.8),
        number("Disk used", "A full disk stops trading", "percentunit", f"max({DISK_USE})", red_from=0.9),
    ]


def trading() -> list[timeseries.Panel]:
    return [
        rates(
            "Traffic",
            "Repeats are resent requests that were not applied again",
            requests="tradex_requests_total",
            orders="tradex_orders_total",
            trades="tradex_trades_total",
            reports="tradex_reports_total",
            repeats="tradex_repeated_requests_total",
        ),
        each("reason", "Rejections", "Only reasons that occur", "cps", f"{rate('tradex_rejections_total')} > 0"),
        each("phase", "Symbols", "By trading phase", "short", series("tradex_symbols")),
        each("service", "Commands", "How evenly the groups share the work", "cps", rate("tradex_commands_total")),
        each("service", "Pool use", "Resting and waiting orders, as a share of capacity", "percentunit", POOL_USE),
        levels("Unanswered requests", "Near 0 while the OMS keeps up", requests="tradex_unanswered_requests"),
    ]


def journal() -> list[timeseries.Panel]:
    written = {"written": f"sum({rate('tradex_journal_written_bytes_total')})"}
    free = {"free": f"sum({series('tradex_disk_free_bytes')})"}
    return [
        each("service", "Stream lag", "Records waiting to be read", "short", series("tradex_stream_lag_records")),
        each("stream", "Unsynced records", "Not yet on the disk", "short", series("tradex_unsynced_records")),
        each("service", "Journal reads", "Readers that fell off a ring", "cps", rate("tradex_journal_reads_total")),
        graph("Journal writes", "Bytes each second", "binBps", written).min(0),
        graph("Disk", "Room on the journal's file system", "bytes", free).min(0),
        each("service", "Failed snapshots", "So far", "short", series("tradex_snapshots_failed_total")),
    ]


def standby() -> list[timeseries.Panel]:
    confirmations = rate("tradex_latency_seconds_bucket", 'stage="replication"')
    latency = {"p99": f"histogram_quantile(0.99, sum by (le) ({confirmations}))"}
    roles = 'tradex_primary{job="tradex"}'  # of every machine, since the chosen one may be the one that has gone
    return [
        each("exchange", "Role", "1 is a primary and 0 a standby, for every machine", "short", roles).span(12),
        levels(
            "Standby",
            "Only a standby that is in sync takes over",
            connected="tradex_standby_connected",
            in_sync="tradex_standby_in_sync",
        ).span(12),
        levels("Standby lag", "Records that the standby lacks", records="tradex_standby_lag_records"),
        graph("Replication latency", "What each acknowledgement waits for the standby", "s", latency).min(0),
        levels("Epoch", "Rises at each start of a primary, and so at each takeover", epoch="tradex_epoch"),
    ]


def clients() -> list[timeseries.Panel]:
    return [
        levels(
            "Clients",
            "FIX sessions and web pages use order connections too",
            order_connections="tradex_connections",
            FIX_sessions="tradex_fix_sessions",
            feed_subscriptions="tradex_feed_subscriptions",
            web_pages="tradex_web_viewers",
        ).span(12),
        rates(
            "Turned away",
            "Wrong keys, and connections closed for a limit, a time-out or a bad packet",
            logins_refused="tradex_logins_refused_total",
            connections_dropped="tradex_connections_dropped_total",
        ).span(12),
        each("direction", "FIX messages", "By direction", "cps", rate("tradex_fix_messages_total")).span(12),
        each("cause", "FIX disconnects", "By cause", "cps", rate("tradex_fix_disconnects_total")).span(12),
        rates(
            "Feed",
            "Only what somebody listens to is published",
            messages="tradex_feed_messages_total",
            UDP_packets="tradex_feed_datagrams_total",
            UDP_packets_dropped="tradex_feed_datagrams_dropped_total",
        ).span(12),
        rates(
            "Retransmission",
            "What subscribers ask for again",
            requests="tradex_gap_requests_total",
            refused="tradex_gap_requests_refused_total",
            messages="tradex_retransmitted_messages_total",
        ).span(12),
    ]


def processes() -> list[timeseries.Panel]:
    ready = f"{READY} or on (container) 0 * {UP}"
    age = f"time() - {series('process_start_time_seconds', JOB)}"
    cpu, memory = rate("process_cpu_seconds_total", JOB), series("process_resident_memory_bytes", JOB)
    return [
        each("container", "Ready", "0 while a service is down, recovering or stuck", "short", ready).span(12),
        each("container", "Running for", "Falls to 0 at a restart", "s", age).span(12),
        each("container", "CPU", "100% is one core, as with idle = spin", "percentunit", cpu).span(12),
        each("container", "Memory", "Each one counts the shared segment", "bytes", memory).span(12),
    ]


def board() -> dashboard.Dashboard:
    health = empty_board("health")
    rows = {
        "Now": headlines(),
        "Trading": trading(),
        "Streams and the journal": journal(),
        "Primary and standby": standby(),
        "Clients and market data": clients(),
        "Processes": processes(),
    }
    for title, panels in rows.items():
        health.with_row(dashboard.Row(title))
        for panel in panels:
            health.with_panel(panel)
    return health
