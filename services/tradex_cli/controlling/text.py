"""The control socket's answers as text for a terminal."""

import sys
from collections.abc import Sequence
from typing import Any

Answer = dict[str, Any]
PERCENTILES = {"p50": "p50_ns", "p90": "p90_ns", "p99": "p99_ns", "p99.9": "p999_ns"}
TOTALS = {"orders_total": "Orders", "trades_total": "Trades", "pool_orders": "Resting", "connections": "Connections"}
ORDER_COLUMNS = (
    *("account", "order_id", "symbol", "side", "quantity", "filled", "price", "stop_price", "trail"),
    *("display_quantity", "tif", "client_order_id"),
)
# What is printed for each kind of list when it has no rows.
LISTS = {
    "instruments": "",
    "accounts": "",
    "positions": "No positions",
    "balances": "No balances",
    "pnl": "No trades",
    "ranking": "No trades",
}


def warn(text: str) -> None:
    print(f"tradex: {text}", file=sys.stderr)


def table(rows: Sequence[Answer]) -> str:
    """Columns that are empty in every row are left out."""
    names = [name for name in (rows[0] if rows else ()) if any(row[name] is not None for row in rows)]
    lines = [names, *([cell(row[name]) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def cell(value: object) -> str:
    """A client order ID is a trader's text, which must not steer the operator's terminal."""
    if isinstance(value, str) and not value.isprintable():
        return repr(value)
    return "-" if value is None else "yes" if value is True else "no" if value is False else str(value)


def duration(nanoseconds: int) -> str:
    unit, size = next((each for each in (("s", 1e9), ("ms", 1e6), ("us", 1e3)) if nanoseconds >= each[1]), ("ns", 1))
    value = nanoseconds / size
    return f"{value:.{1 if value < 100 and size > 1 else 0}f} {unit}"


def pair_text(answer: Answer) -> str:
    standby = answer["standby"]
    link = answer["replication"]
    words = [f"Role {answer['role']}", f"Epoch {link['epoch']}"]
    if standby:
        state = "in sync" if standby["in_sync"] else "not in sync"
        words.append(
            f"Standby {state}, "
            + (f"{standby['lag_records']:,} records behind" if link["connected"] else "not connected")
        )
    else:
        words.append("No standby")
    return "\n".join(filter(None, ["  ".join(words), link["trouble"][:1].upper() + link["trouble"][1:]]))


def status_text(status: Answer) -> str:
    services = status["services"]
    totals = {"Instruments": status["instruments"], "Accounts": status["accounts"]}
    totals |= {label: sum(each["counts"].get(name, 0) for each in services) for name, label in TOTALS.items()}
    if status["instruments"] is None:  # a standby has not recovered the exchange
        totals = {}
    counts = [f"{label} {count:,}" for label, count in totals.items()]
    headline = "  ".join([f"Session {cell(status['session'])}", *counts])
    if "role" in status:
        headline += f"\n{pair_text(status)}"
    if schedule := status.get("schedule"):
        headline += f"\nSchedule: {schedule['phase']}, then {schedule['next_phase']} at {schedule['next_change']}"
    processes = [
        {"service": each["name"], "state": each["state"], "pid": each["pid"]}
        | {"lag": each["counts"].get("stream_lag_records"), "metrics": each["metrics"]}
        for each in services
    ]
    streams = [
        {"stream": name} | {mark: marks[mark] for mark in ("head", "written", "durable")}
        for name, marks in status["streams"].items()
    ]
    return "\n\n".join(filter(None, [headline, table(processes), table(streams), latency_text(status)]))


def latency_text(status: Answer) -> str:
    """Of the last minute, unless nothing happened in it, or the OMS is down, which keeps those figures."""
    for field, period in (("recent_latency", "in the last minute"), ("latency", "since the start")):
        rows = [
            {name: stage[name] for name in ("stage", "service", "count")}
            | {label: duration(stage[name]) for label, name in PERCENTILES.items()}
            for stage in status.get(field, ())
            if stage["count"]
        ]
        if rows:
            return f"Latency {period}\n{table(rows)}"
    return ""


def enrolment_text(answer: Answer) -> str:
    count = len(answer["added"])
    existing = f", and found {answer['existing']:,} there already" * bool(answer["existing"])
    keys = f". The keys are in {answer['keys_file']}" * bool(count)
    return f"Added {count:,} account{'s' * (count != 1)}{existing}{keys}"


def answer_text(answer: Answer) -> str:
    """A new key stands alone, for a script to read."""
    if "services" in answer:
        return status_text(answer)
    if "role" in answer:
        return pair_text(answer)
    if "key" in answer:
        return str(answer["key"])
    if "files" in answer:
        return "\n".join(answer["files"])
    if "added" in answer:
        return enrolment_text(answer)
    if "account" in answer:
        return table([{name: value for name, value in answer.items() if name != "warning"}])
    if "open_orders" in answer:
        return f"Cancelled. Orders still open: {answer['open_orders']:,}"
    if "fees" in answer:
        return table([{"asset": asset, "fees": amount} for asset, amount in answer["fees"].items()]) or "No fees"
    if "orders" in answer:
        rows = [{name: order.get(name) for name in ORDER_COLUMNS} for order in answer["orders"]]
        return table(rows) or "No open orders"
    return next((table(answer[name]) or if_empty for name, if_empty in LISTS.items() if name in answer), "")
