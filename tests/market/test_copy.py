"""A subscriber's copy of one symbol, given messages directly."""

from decimal import Decimal

import pytest

from tradex_client.market.compiled import SymbolCopy
from tradex_core import StatusUpdate, Trade


@pytest.mark.parametrize(("status_ns", "expected"), [(4, 421), (5, 421), (6, 420)])
def test_a_status_does_not_take_the_last_price_back(status_ns, expected):
    copy = SymbolCopy("AAPL", ["trades", "status"])
    copy.apply(Trade._make([None] * len(Trade._fields))._replace(seq=2, price=Decimal(421), time_ns=5))
    status = StatusUpdate("AAPL", 3, "halted", Decimal(420), None, None, None, status_ns)
    assert copy.apply(status) == [status]
    assert (copy.status.phase, copy.status.last_price) == ("halted", expected)
