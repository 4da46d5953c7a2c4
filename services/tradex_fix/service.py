"""The FIX service's process."""

import sqlite3
from functools import partial

import msgspec

from tradex_core.runtime import addresses
from tradex_core.runtime.keys import account_name
from tradex_core.runtime.runner import Runner
from tradex_fix.acceptor import Acceptor
from tradex_fix.metrics import Metrics


def serve(runner: Runner) -> None:
    segment = runner.attach()
    settings = runner.settings
    runner.wait_until(lambda: segment.header.accounts >= 0)  # until then every key would look wrong

    listener = addresses.listen(settings, "fix")
    gateway = addresses.local_address(settings, "orders")
    acceptor = Acceptor(settings, listener, gateway, Metrics(runner.registry), partial(account_name, segment))

    def work() -> None:
        try:
            while True:
                runner.meter.steps += 1
                acceptor.turn()
        except (sqlite3.Error, msgspec.DecodeError) as error:
            raise acceptor.store.failure(error) from None

    runner.spawn("fix", work)
    runner.run(drained=acceptor.stop)
