"""One Client and one MarketData on two exchanges that have the settings and instruments of overlays/sharded."""

import json
from contextlib import ExitStack

from tests.deploy.manifests import pods_of, render
from tests.support.live import LiveExchange
from tradex_client import Client, MarketData
from tradex_core import Trade
from tradex_core.runtime.keys import hash_key, new_key


def start_shard(pod, folder, keys_file):
    folder.mkdir()
    (folder / "instruments.csv").write_text(pod.instruments())
    settings = {name.removeprefix("TRADEX_").lower(): value for name, value in pod.environment("oms").items()}
    settings |= {"host": "127.0.0.1", "instruments": folder / "instruments.csv", "keys_file": keys_file}
    return LiveExchange(folder, **settings | {"stop_grace_s": 0})


def test_orders_and_market_data_find_their_shard(tmp_path):
    keys = {name: new_key() for name in ("alice", "bob", "operator")}
    secret = tmp_path / "keys.json"
    secret.write_text(json.dumps({name: f"sha256:{hash_key(key).decode()}" for name, key in keys.items()}))
    pods = pods_of(render("sharded"))
    homes = [[line.partition(",")[0] for line in pod.instruments().splitlines()[1:]] for pod in pods]
    symbols = [symbol for home in homes for symbol in home]
    with ExitStack() as stack:
        shards = [stack.enter_context(start_shard(pod, tmp_path / pod.name, secret)) for pod in pods]
        orders, feeds, gaps = (
            [one.endpoints[name] for one in shards] for name in ("orders", "market_data", "retransmit")
        )
        market = stack.enter_context(MarketData(feeds, gaps))
        alice, bob = (stack.enter_context(Client(orders, key=keys[name])) for name in ("alice", "bob"))
        for symbol in symbols:
            alice.sell(symbol, 10, "12.30")
            assert bob.buy(symbol, 4, "12.30").status == "filled"
        assert bob.buy("NOWHERE", 1, "1").reason == "Invalid instrument"

        assert sorted(update.symbol for update in market.catch_up() if isinstance(update, Trade)) == sorted(symbols)
        assert all(market.depth(symbol).asks[0][1] == 6 for symbol in symbols)
        assert bob.positions() == dict.fromkeys(symbols, 4)
        for address, home in zip(orders, homes, strict=True):
            with Client(address, key=keys["bob"]) as alone:
                assert alone.positions() == dict.fromkeys(home, 4)

        shards[0].stop()
        assert bob.buy(homes[1][0], 6, "12.30").status == "filled"
