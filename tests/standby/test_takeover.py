"""Two real exchanges on loopback. Each test is a story, since a pair takes seconds to start."""

import time

from tests.support.pairs import both, running_pair
from tradex_client import Client


def test_smoke(tmp_path):
    with running_pair(tmp_path, groups=1) as (a, b):
        print(a.tradex("ctl", "status"), b.tradex("ctl", "status"))
        with Client(both(a, b, "orders"), key=a.keys["alice"]) as alice:
            alice.buy("AAPL", 1, "1.00")
            began = time.time()
            print(a.controller().ask("handover"))
            alice.buy("AAPL", 2, "1.00")
            print("handover", time.time() - began)
            b.wait_until_in_sync()
            alice.buy("AAPL", 3, "1.00")
            time.sleep(3)
            b.lose()
            began = time.time()
            print(a.controller().promote(accepts_loss=False))
            alice.buy("AAPL", 4, "1.00")
            print("takeover", time.time() - began)
            b.start()
            a.wait_until_in_sync()
            a.stop()
            alice.buy("AAPL", 5, "1.00")
            print(b.tradex("ctl", "status"), b.tradex("verify"), a.tradex("verify"))
            assert len(alice.open_orders()) == 5
