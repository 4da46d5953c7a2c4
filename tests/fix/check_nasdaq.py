"""`make check-fix`: QuickFIX follows the Nasdaq hour in each version. It is too slow for `make test`."""

from contextlib import ExitStack
from decimal import Decimal

from tests.fix.initiator import VERSIONS
from tests.fix.quickfix_client import running_quickfix, subscribe
from tests.fix.viewing import Book
from tests.market.live import NASDAQ_TRADES, instruments, matchers_book, nasdaq_tape
from tests.support.live import LiveExchange
from tests.support.outside import shared
from tradex_core.runtime.keys import read_keys


def test_its_books_and_drop_copies_are_true_after_the_nasdaq_hour(tmp_path):
    orders = shared("data/nasdaq/orders.csv")
    with LiveExchange(tmp_path, *instruments(tmp_path)) as exchange, ExitStack() as stack:
        exchange.all_keys = read_keys(exchange.directory.keys_file)
        sessions = zip(("alice", "bob", "operator"), VERSIONS, strict=True)
        viewers = [
            stack.enter_context(running_quickfix(exchange, tmp_path, name, "", version, "TRADEX-MD"))
            for name, version in sessions
        ]
        copy = stack.enter_context(running_quickfix(exchange, tmp_path, "operator", "", target="TRADEX-DROP"))
        for viewer in viewers:
            subscribe(viewer, "AAPL")
            viewer.expect("35=W|268=0")
        exchange.tradex("send", orders, "/dev/null")
        tape = [trade[1:] for trade in nasdaq_tape()]
        levels = {}
        for price, lots, _ in matchers_book(exchange):
            levels[price] = levels.get(price, (0, 0))[0] + lots, levels.get(price, (0, 0))[1] + 1
        for viewer in viewers:
            book = Book()
            while (
                len(book.trades) < NASDAQ_TRADES
                or {price: level for (_, price), level in book.levels.items()} != levels
            ):
                book.apply(viewer.unread.get(timeout=60))
            assert book.trades == tape
        fills = [copy.unread.get(timeout=60) for _ in range(2 * NASDAQ_TRADES)]
        assert [(Decimal(fill[31]), Decimal(fill[32])) for fill in fills if fill[851] == "1"] == tape
