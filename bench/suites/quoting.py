"""A strategy that joins the best bid and ask each second, here and in hftbacktest's order-by-order mode."""

import json
import subprocess
import sys
from collections import Counter, defaultdict

import numpy as np

from bench.measure import BUILD, HERE, ROUNDS, Comparison, Figure
from bench.recordings import LATENCY_NS, SECOND_NS, lobster_file, read_rows, timed
from tradex_core import Backtest, Recording

HFTBACKTEST = "hftbacktest==2.4.4"
UNEXPLAINED = "no explanation"


def make_timetable(recording):
    """Each second, the recorded best bid and ask. The last turns quote nothing, so that every order is settled."""
    quotes = Backtest(recording).run().quotes
    times = np.arange(recording.start_ns + 2 * SECOND_NS, recording.end_ns, SECOND_NS)
    standing = quotes[np.searchsorted(quotes["time_ns"], times, "right") - 1]
    is_quoted = ~np.isnan(standing["bid"] + standing["ask"]) & (times < times[-2])
    return times, np.where(is_quoted, standing["bid"], 0), np.where(is_quoted, standing["ask"], 0)


def quote(recording, times, bids, asks):
    """As hft_quoter.py does. Returns the time of each fill, by that script's order IDs, and the trades."""
    test = Backtest(recording, latency_ns=LATENCY_NS)
    fills = {}
    alice = test.trader(
        "alice", lambda report: report.kind == "fill" and fills.update({int(report.client_order_id): report.time_ns})
    )
    for turn, (time_ns, bid, ask) in enumerate(zip(times.tolist(), bids.tolist(), asks.tolist(), strict=True)):
        test.exchange.advance(time_ns)
        terms = {"symbol": "AAPL", "quantity": 1, "post_only": True, "tif": "gtd"}
        terms["expire_time"] = time_ns + SECOND_NS + LATENCY_NS  # when the other's cancel arrives
        sides = [("buy", bid, 2 * turn + 1), ("sell", ask, 2 * turn + 2)] if bid else []
        alice.place_many(
            terms | {"side": side, "price": price, "client_order_id": str(name)} for side, price, name in sides
        )
    return fills, test.run().trades


def peer_rows(rows, midnight_ns):
    """As hftbacktest takes them: 1 add, 2 a new size, 3 cancel and 4 fill, of orders that it knows."""
    sizes, converted = {}, []
    for time_ns, kind, order_id, size, *place in rows:
        if kind == 4 and order_id in sizes:
            converted.append((midnight_ns + time_ns, 4, order_id, size, *place))
        if kind == 1 or (kind <= 4 and order_id in sizes):
            sizes[order_id] = left = size if kind == 1 else sizes[order_id] - size
            converted.append(
                (midnight_ns + time_ns, 1 if kind == 1 else 2 if left else 3, order_id, left or size, *place)
            )
    return np.array(converted)


def find_peer():
    """A Python that has hftbacktest, which needs an older NumPy than ours. None if it does not install."""
    python = BUILD / "hftbacktest" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    install = [python, "-m", "pip", "install", "--quiet", "--only-binary", ":all:", HFTBACKTEST]
    return None if subprocess.run(install, capture_output=True).returncode else python


class Differences:
    """Says why a fill differs, from the recorded messages at the time of ours."""

    def __init__(self, rows, midnight_ns, trades, bids, asks):
        self.added = {row[2] for row in rows if row[1] == 1}
        self.rows_at = defaultdict(list)
        for time_ns, *row in rows:
            self.rows_at[midnight_ns + time_ns].append(row)
        ours = trades[trades["buy_account"] != trades["sell_account"]]
        others = np.where(ours["buy_account"] == "", ours["buy_id"], ours["sell_id"])
        self.taken_ns = dict(zip(others[::-1].tolist(), ours["time_ns"][::-1].tolist(), strict=True))  # first, by ID
        self.prices = np.stack([bids, asks], axis=1).ravel()  # by order ID, less 1

    def explain(self, order_id, ours_ns, theirs_ns):
        if not ours_ns or (theirs_ns and theirs_ns < ours_ns):
            return UNEXPLAINED
        direction = 1 if order_id % 2 else -1
        limit = round(self.prices[order_id - 1] * 10_000)
        reaching = [row for row in self.rows_at[ours_ns] if row[4] == direction and (limit - row[3]) * direction >= 0]
        executions = [(kind, named, price) for kind, named, _, price, _ in reaching if kind in (4, 5)]
        if any(kind == 5 for kind, _, _ in executions):
            return "a hidden execution reached the quote, and hftbacktest has no event for one"
        if any(named not in self.added for _, named, _ in executions):
            return "the execution of an order that was never added reached it, and hftbacktest cannot be given that"
        if any(price != limit for _, _, price in executions):
            return "it stood alone at a better price when an aggressor went past, and hftbacktest does not look there"
        if any(self.taken_ns.get(named, ours_ns) < ours_ns for _, named, _ in executions):
            return "the order ahead had traded with an earlier quote, so here its aggressor had a share left"
        return UNEXPLAINED


def run():
    if not (python := find_peer()):
        print(f"  skipped, because {HFTBACKTEST} does not install")
        return
    path = lobster_file()
    recording, rows = Recording(path), read_rows(path)
    midnight_ns = recording.start_ns - rows[0][0]
    times, bids, asks = timetable = make_timetable(recording)
    given = BUILD / "hft_input.npz"
    np.savez(
        given,
        rows=peer_rows(rows, midnight_ns),
        times=times,
        bids=bids,
        asks=asks,
        latency_ns=LATENCY_NS,
        rounds=ROUNDS,
    )
    done = subprocess.run(
        [python, "-P", HERE / "yardsticks" / "hft_quoter.py", given], check=True, stdout=subprocess.PIPE
    )
    given.unlink()
    peer = json.loads(done.stdout.splitlines()[-1])
    runs = [timed(quote, recording, *timetable) for _ in range(ROUNDS)]
    what = f"a quoting strategy, {2 * np.count_nonzero(bids):,} orders"
    yield Comparison(what, [took for took, _ in runs], "hftbacktest", [1000 * each for each in peer["seconds"]], "ms")
    ours, trades = runs[0][1]
    theirs = dict(peer["fills"])
    same = len(ours.items() & theirs.items())
    print(f"  fills: {len(ours):,} here and {len(theirs):,} there, {same:,} of them at the same nanosecond")
    differences = Differences(rows, midnight_ns, trades, bids, asks)
    differing = [key for key in ours.keys() | theirs.keys() if ours.get(key) != theirs.get(key)]
    causes = Counter(differences.explain(key, ours.get(key), theirs.get(key)) for key in differing)
    for cause, count in causes.most_common():
        print(f"    {count:,} differ: {cause}")
    yield Figure("fills that differ with no explanation", [causes[UNEXPLAINED]], "fills", at_most=0)
