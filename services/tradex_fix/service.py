"""The FIX service's process."""

import hmac
import sqlite3

import msgspec

from tradex_core.runtime import addresses
from tradex_core.runtime.keys import hash_key
from tradex_core.runtime.runner import Runner
from tradex_fix.acceptor import Acceptor
from tradex_fix.metrics import Metrics


def serve(runner: Runner) -> None:
    segment, settings = runner.attach(), runner.settings
    runner.wait_until(lambda: segment.header.accounts >= 0)  # until then every key would look wrong

    def find_account(key: str) -> str:
        """It compares with every account, so the time tells nothing."""
        key_hash, accounts = hash_key(key), segment.keys[: segment.header.accounts]
        names = [account.name for account in accounts if hmac.compare_digest(account.key_hash, key_hash)]
        return names[0].decode() if names else ""

    listener, gateway = addresses.listen(settings, "fix"), addresses.local_address(settings, "orders")
    acceptor = Acceptor(settings, listener, gateway, Metrics(runner.registry), find_account)

    def work() -> None:
        try:
            while True:
                runner.meter.steps += 1
                acceptor.turn()
        except (sqlite3.Error, msgspec.DecodeError) as error:
            raise acceptor.store.failure(error) from None

    runner.spawn("fix", work)
    runner.run(drained=acceptor.stop)
