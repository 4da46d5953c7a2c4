"""The FIX service's process."""

from tradex_core.runtime import addresses
from tradex_core.runtime.runner import Runner
from tradex_fix.acceptor import Acceptor
from tradex_fix.metrics import Metrics
from tradex_fix.surroundings import Surroundings
from tradex_fix.tag_rules import IgnoredTags


def serve(runner: Runner) -> None:
    settings = runner.settings
    IgnoredTags(settings.fix_ignore_tags)  # so that a wrong one is refused at once
    segment = runner.attach()
    runner.wait_until(lambda: segment.header.accounts >= 0)  # until then every key would look wrong

    listener = addresses.listen(settings, "fix")
    gateway = addresses.local_address(settings, "orders")
    acceptor = Acceptor(Surroundings(settings, segment, runner.directory, gateway, Metrics(runner.registry)), listener)

    def work() -> None:
        while True:
            runner.meter.steps += 1
            acceptor.turn()

    runner.spawn("fix", work)
    runner.run(drained=acceptor.stop)
