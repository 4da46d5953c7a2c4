"""What holds a connection cannot be copied, and says so."""

import copy
import pickle

import pytest

from tradex_client import MarketData


def test_clients_and_their_open_orders_refuse_to_be_copied(live, symbol):
    with live.client("alice") as alice, MarketData.from_file(live.directory.connection_file, symbol) as market:
        order = alice.buy(symbol, 1, 1)
        for connected in (alice, order, market):
            for duplicate in (copy.copy, copy.deepcopy, pickle.dumps):
                with pytest.raises(TypeError, match="cannot be copied"):
                    duplicate(connected)
        assert pickle.loads(pickle.dumps(alice.cancel(order))).status == "cancelled"
