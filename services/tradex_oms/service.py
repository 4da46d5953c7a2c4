"""The OMS's process."""

import threading
import time

from tradex_core.errors import TradexError
from tradex_core.journal.layout import Stream
from tradex_core.runtime.router import Router
from tradex_core.runtime.runner import Runner
from tradex_oms.actions import Actions
from tradex_oms.control import Control
from tradex_oms.days import Days
from tradex_oms.oms import Oms
from tradex_oms.opening import open_for_trading
from tradex_oms.operator import Operator


def serve(runner: Runner) -> None:
    segment = runner.attach()
    settings = runner.settings
    oms = Oms(segment, settings)
    runner.start(oms)
    runner.wait_until(lambda: oms.is_live)
    operator = Operator(oms, runner.pause)
    days = Days(operator, settings)
    operator_hash = open_for_trading(operator, days, settings)
    has_stopped = threading.Event()

    def pause(seconds: float) -> None:
        """An action that has begun is seen through, however long another service is away."""
        if has_stopped.wait(seconds):
            raise TradexError("the OMS is stopping. The action may or may not have been carried out")

    operator.pause = pause
    actions = Actions(operator, days, settings, operator_hash)
    runner.spawn("control", Control(Router(settings, "control"), actions).run)

    def follow_calendar() -> None:
        while not runner.stopping:
            try:
                days.follow_calendar()
            except TradexError as error:
                runner.log.error("the end of day is not complete", cause=str(error))
            time.sleep(1 - time.time() % 1)  # whatever is due comes on a whole second

    runner.spawn("days", follow_calendar)
    commands = segment.streams[Stream.COMMANDS].marks

    def stop_intake() -> None:
        oms.is_open = False  # what is left in the request ring waits for the next OMS, or is sent again

    runner.run(
        tick=actions.recent_latency.tick, stop_intake=stop_intake, drained=lambda: commands.consumed == commands.head
    )
    has_stopped.set()
    days.write_file()
