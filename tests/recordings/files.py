"""Recordings of our own, from short descriptions."""

import importlib
import io
from datetime import date
from decimal import Decimal
from types import SimpleNamespace

from tests.support.outside import package, shared
from tradex_core.files.compression import ZSTANDARD

zstd = importlib.import_module(ZSTANDARD)

NAME = "XYZ_2026-01-05_34200000_57600000_message_10.csv"
SECOND = 10**9
OPEN_NS = 1_767_623_400 * SECOND  # 09:30 in New York on that day
TYPES = {"add": 1, "reduce": 2, "delete": 3, "execute": 4, "hidden": 5, "cross": 6, "halt": 7}
LAST, SNAPSHOT = 128, 32
CSV_HEADER = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,channel_id,order_id,flags,ts_in_delta,sequence,symbol"  # noqa: E501


def at(seconds):
    """After the open."""
    return OPEN_NS + int(Decimal(str(seconds)) * SECOND)


def lobster_text(description):
    """From lines such as `1.5 add 7 buy 100 10.00`: seconds after the open, what happens, ID, side, size and price."""
    lines = []
    for seconds, kind, order_id, side, size, price in map(str.split, description.strip().splitlines()):
        units = price if kind == "halt" else int(Decimal(price) * 10_000)
        lines.append(
            f"{34_200 + Decimal(seconds)},{TYPES[kind]},{order_id},{size},{units},{1 if side == 'buy' else -1}\n"
        )
    return "".join(lines)


def lobster(folder, description, name=NAME):
    (path := folder / name).write_text(lobster_text(description))
    return path


def records(description):
    """From lines such as `1.5 A B 7 100 10.00`: seconds, action, side, ID, size and price, as Databento has them.

    Further words are a symbol other than ESZ6, `snapshot`, and `+` for a record that does not end its event.
    """
    rows = []
    for seconds, action, side, order_id, size, price, *words in map(str.split, description.strip().splitlines()):
        flags = (0 if "+" in words else LAST) | (SNAPSHOT if "snapshot" in words else 0)
        symbol = next((word for word in words if word not in ("+", "snapshot")), "ESZ6")
        units = 2**63 - 1 if price == "-" else int(Decimal(price) * SECOND)
        fields = {"order_id": int(order_id), "size": int(size), "price": units, "flags": flags, "symbol": symbol}
        rows.append(SimpleNamespace(ts_recv=at(seconds), action=action, side=side, **fields))
    return rows


def ids_of(rows):
    return {symbol: 100 + index for index, symbol in enumerate(dict.fromkeys(row.symbol for row in rows))}


def databento_text(rows):
    ids = ids_of(rows)
    return "".join(
        [f"{CSV_HEADER}\n"]
        + [
            f"{row.ts_recv},{row.ts_recv - 5},160,1,{ids[row.symbol]},{row.action},{row.side},{row.price},{row.size},0,"
            f"{row.order_id},{row.flags},0,{number},{row.symbol}\n"
            for number, row in enumerate(rows)
        ]
    )


def databento(folder, description):
    (path := folder / "es.mbo.csv").write_text(databento_text(records(description)))
    return path


def dbn_metadata(ids, schema="mbo", **options):
    dbn = package("databento_dbn")
    days = {"start_date": date(2026, 1, 5), "end_date": date(2026, 1, 7)}
    mappings = [
        SimpleNamespace(raw_symbol=symbol, intervals=[SimpleNamespace(**days, symbol=str(number))])
        for symbol, number in ids.items()
    ]
    kinds = dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID, schema and dbn.Schema(schema)
    return bytes(dbn.Metadata("GLBX.MDP3", OPEN_NS, *kinds, symbols=list(ids), mappings=mappings, **options))


def dbn_record(row, instrument_id):
    dbn = package("databento_dbn")
    what = row.order_id, row.price, row.size, dbn.Action(row.action), dbn.Side(row.side)
    return bytes(dbn.MBOMsg(1, instrument_id, row.ts_recv - 5, *what, row.ts_recv, flags=row.flags))


def dbn_bytes(rows):
    """As Databento's own library writes them."""
    ids = ids_of(rows)
    return dbn_metadata(ids) + b"".join(dbn_record(row, ids[row.symbol]) for row in rows)


def transcode(content, **options):
    """DBN as the CSV that Databento's own library makes of it."""
    dbn = package("databento_dbn")
    text = io.BytesIO()
    transcoder = dbn.Transcoder(text, dbn.Encoding.CSV, dbn.Compression.NONE, **options)
    transcoder.write(content)
    transcoder.flush()
    return text.getvalue()


def nasdaq_hour():
    return shared("data/recordings/AAPL_2012-06-21_34200000_37800000_message_50.csv.gz")


def cme_day():
    package("databento_dbn")
    return shared("data/recordings/esh4-glbx-mdp3-20231225.mbo.dbn.zst")
