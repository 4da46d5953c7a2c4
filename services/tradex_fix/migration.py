"""Turns a store of version 1, an SQLite database, into the files of version 2."""

import base64
import json
import sqlite3
from collections.abc import Callable
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

from tradex_core.atomic_files import sync_directory
from tradex_core.errors import TradexError
from tradex_core.records import Request
from tradex_core.runtime.numbered_logs import log_files
from tradex_fix.codec import encode_fields, parse_time
from tradex_fix.compiled import FixOrder, Progress, SessionStore, Ticket
from tradex_fix.layout import Instruction, MsgType, code_of
from tradex_fix.log import FILE_BYTES, STORE_VERSION, Log

DATABASE = "sessions.db"
UNDER_WAY = "migrating"  # while it exists, the database counts and the new files do not
Select: TypeAlias = Callable[[str], sqlite3.Cursor]


def migrate(folder: Path, exchange_session: str) -> bool:
    """Says whether there was anything to migrate. A kill at any point is safe."""
    database, under_way = folder / DATABASE, folder / UNDER_WAY
    if not database.exists() and not under_way.exists():
        return False
    if log_files(folder) and not under_way.exists():
        raise TradexError(f"{folder} holds two stores: move away either {DATABASE} or the .log files")
    if database.exists():
        under_way.touch(0o600)
        sync_directory(folder)
        for path in log_files(folder):
            path.unlink()
        try:
            write_log(database, exchange_session)
        except (sqlite3.Error, ValueError, KeyError, TypeError, ArithmeticError) as error:
            raise TradexError(f"cannot use {database}: {error}") from None
    for path in [*sorted(folder.glob(f"{DATABASE}*")), under_way]:
        path.unlink()
        sync_directory(folder)
    return True


def write_log(path: Path, exchange_session: str) -> None:
    written_ns = max(file.stat().st_mtime_ns for file in path.parent.glob(f"{path.name}*"))
    with closing(sqlite3.connect(path)) as database, closing(Log(path.parent)) as log:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version not in (0, 1):
            raise TradexError(f"{path} has format version {version}, and this release reads 1 to {STORE_VERSION}")
        database.execute("PRAGMA temp_store = MEMORY")  # a container may have no other writable folder
        log.session = exchange_session.encode()
        log.begin_file()
        sessions = database.execute("SELECT account, progress FROM sessions").fetchall() if version else []
        for index, (account, stored) in enumerate(sessions, 1):

            def select(query: str, account: str = account) -> sqlite3.Cursor:
                return database.execute(query, (account,))

            store = SessionStore(log, read_progress(index, account, json.loads(stored)))
            copy_messages(select, store, log)
            copy_orders(select, store, written_ns)
            copy_entries(select, store)
            store.write_changes()
            log.commit()


def read_progress(index: int, account: str, old: dict[str, Any]) -> Progress:
    progress = Progress(index, f"{account}.TRADEX")
    for name in ("next_in", "next_out", "exchange_session", "next_report", "executions"):
        setattr(progress, name, old[name])
    progress.sender = old["sender"] or progress.sender
    progress.unmarked = old["next_number"] - 1
    progress.offset = (old["next_number"] + 1) // 2 * 2 - 2 * progress.next_in
    progress.mass_cancelled = old["swept"]
    progress.has_other_orders = True
    return progress


def copy_messages(select: Select, store: SessionStore, log: Log) -> None:
    for seq, kind, sent, fields in select("SELECT seq, type, time, fields FROM sent WHERE account = ? ORDER BY seq"):
        store.sent.append(seq, code_of(kind), round((parse_time(sent) or 0) * 1000) * 1_000_000, fields)
        if len(log.rows) > FILE_BYTES:
            log.commit()
    for kind, fields in select("SELECT type, fields FROM held WHERE account = ? ORDER BY id"):
        store.progress.held += 1
        store.held.append(store.progress.held, code_of(kind), 0, fields)


def copy_orders(select: Select, store: SessionStore, written_ns: int) -> None:
    """Version 1 kept no times, so its requests count as of when it was last written."""
    orders = {}
    for row, state in select("SELECT id, state FROM orders WHERE account = ? ORDER BY finished = 0, finished, id"):
        order = orders[row] = read_order(json.loads(state))
        store.add_order(order, written_ns)
        store.save_order(order)
    for name, owner in select("SELECT name, owner FROM names WHERE account = ?"):
        if store.named_order(name) is not orders[owner] and orders[owner].terms.order:
            ticket = Ticket(MsgType.REPLACE)
            ticket.name = name
            ticket.is_migrated = True
            store.remember(ticket, written_ns, orders[owner])


def copy_entries(select: Select, store: SessionStore) -> None:
    progress = store.progress
    for (stored,) in select("SELECT entry FROM entries WHERE account = ? ORDER BY id"):
        entry = json.loads(stored)
        ticket = read_ticket(entry["ticket"])
        ticket.stale_ns = int(entry["expires_s"] * 1e9)
        ticket.number = entry.get("number", 0)
        ticket.is_dispatched = ticket.number != 0
        if ticket.is_dispatched:
            request = Request.from_buffer_copy(base64.b64decode(entry["request"]))
            ticket.target_id = request.order_id
            ticket.omits_stop = not request.stop_price
        else:
            ticket.number = progress.number_for(progress.next_in)
            progress.offset += 2
        store.save_ticket(ticket)


def read_ticket(old: dict[str, Any]) -> Ticket:
    ticket = Ticket(code_of(old["type"]))
    texts = "name original_name order_id account symbol quantity price stop_price max_floor"
    for name in texts.split():
        setattr(ticket, name, old.get(name, ""))
    ticket.side = code_of(old.get("side", ""))
    ticket.order_type = code_of(old.get("order_type", ""))
    ticket.lifetime = code_of(old.get("time_in_force", ""))
    ticket.scope = code_of(old.get("scope", ""))
    ticket.instructions = {"": 0, "6": Instruction.POST_ONLY}.get(old.get("instructions", ""), Instruction.OTHER)
    ticket.question_id = old.get("status_id", "")
    ticket.unsupported_tag = old.get("unsupported_tag", 0)
    ticket.possible_resend = old.get("possible_resend", False)
    ticket.route = encode_fields(old.get("route", ()))
    return ticket


def read_order(old: dict[str, Any]) -> FixOrder:
    terms = read_ticket(old["terms"])
    order = FixOrder(terms, old.get("order_id", 0))
    terms.name = old["first_name"]
    terms.is_migrated = True
    order.triggered = old.get("triggered", False)
    order.ending = code_of(old.get("ending", ""))
    order.text = old.get("text", "")
    if old.get("ending") != "8":
        (order.quantity, order.filled), order.quantity_places = as_digits(terms.quantity, old.get("filled", "0"))
        (order.price,), order.price_places = as_digits(terms.price)
        (order.stop_price,), order.stop_places = as_digits(terms.stop_price)
        (order.notional,), order.notional_places = as_digits(old.get("notional", "0"))
        order.find_average()
    return order


def as_digits(*texts: str) -> tuple[list[int], int]:
    """With the fewest places that all of them fit."""
    ratios = [Decimal(text or 0).as_integer_ratio() for text in texts]
    places = next(count for count in range(64) if not any(10**count % below for _, below in ratios))
    return [above * 10**places // below for above, below in ratios], places
