"""Waiting for a link in asyncio."""

import asyncio

from tradex_client.link import Interest


async def until_ready(interest: Interest) -> None:
    """Like `link.wait`. It always gives other tasks a turn, so a flood of reports cannot starve them."""
    descriptor, writing, longest_s = interest
    if descriptor < 0:
        await asyncio.sleep(longest_s)
        return
    loop = asyncio.get_running_loop()
    ready = asyncio.Event()
    timer = loop.call_later(longest_s, ready.set)
    loop.add_reader(descriptor, ready.set)
    if writing:
        loop.add_writer(descriptor, ready.set)
    try:
        await ready.wait()
    finally:
        timer.cancel()
        loop.remove_reader(descriptor)
        if writing:
            loop.remove_writer(descriptor)
