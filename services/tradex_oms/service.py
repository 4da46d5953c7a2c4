"""The OMS's process."""

import time

from tradex_core.errors import TradexError
from tradex_core.runtime.runner import Runner
from tradex_core.streams.layout import Stream
from tradex_oms.days import Days
from tradex_oms.oms import Oms
from tradex_oms.opening import open_for_trading
from tradex_oms.operator import TIMEOUT_S, Operator


def serve(runner: Runner) -> None:
    segment, settings = runner.attach(), runner.settings
    oms = Oms(segment, settings)
    runner.start(oms)
    runner.wait_until(lambda: oms.is_live)
    operator = Operator(oms, runner.pause)
    operator.timeout_s = None  # services start in any order
    days = Days(operator, settings)
    open_for_trading(operator, days, settings)
    operator.pause, operator.timeout_s = time.sleep, TIMEOUT_S

    def keep_days() -> None:
        while not runner.stopping:
            try:
                days.follow_calendar()
            except TradexError as error:
                runner.log.error("the end of day is not complete", cause=str(error))
            time.sleep(1)

    runner.spawn("days", keep_days)
    commands = segment.streams[Stream.COMMANDS].marks

    def is_drained() -> bool:
        oms.is_open = False  # what is left in the request ring waits for the next OMS, or is sent again
        return bool(commands.consumed == commands.head)

    runner.run(drained=is_drained)
    days.write_file()
