"""What lets one `MarketData` serve both a program that blocks and one that awaits."""

import asyncio
import dis
import inspect
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from itertools import islice
from typing import TypeVar

T = TypeVar("T")


def is_called_by_async_with() -> bool:
    """Whether the result of the function that asks goes straight into an `async with`.

    A running event loop does not tell: a coroutine may call the constructor plainly, and count on its snapshot and its
    errors. Only the caller's next instruction does. Where that is not recognised, the constructor connects as usual.
    """
    asking = sys._getframe(1)
    caller = asking.f_back
    if caller is None or not caller.f_code.co_flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
        return False
    following = (each for each in dis.get_instructions(caller.f_code) if each.offset > caller.f_lasti)
    match [(each.opname, each.argrepr) for each in islice(following, 2)]:
        case [("BEFORE_ASYNC_WITH", _), _] | [("COPY", _), ("LOAD_SPECIAL", "__aexit__")]:  # the second since 3.14
            return True
    return False


async def in_thread(function: Callable[[], T]) -> T:
    """Unlike with `asyncio.to_thread`, a call that was cancelled does not hold up the end of the program."""
    result: Future[T] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(function())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, name="market data request", daemon=True).start()
    return await asyncio.wrap_future(result)
