"""Each shard keeps its own funds."""

from tests.control.doors import operator_of
from tradex_client import Client

KEY = "fundedonbothside"


def test_a_client_adds_up_its_shards_but_an_order_is_covered_only_by_its_own(live, shard, symbol):
    for exchange, amount in ((live, 100), (shard, 1000)):
        operator_of(exchange).ask("add_account", account="funded", funded=True, new_key=KEY)
        operator_of(exchange).ask("deposit", account="funded", asset="USD", amount=amount, reference="opening")
    with Client([live.endpoints["orders"], shard.endpoints["orders"]], key=KEY) as client:
        assert [client.buy(name, 100, 2).reason for name in (symbol, "Rose")] == ["Insufficient funds", ""]
        assert client.balances()["USD"] == (1100, 200, 900)
        client.cancel_all()
