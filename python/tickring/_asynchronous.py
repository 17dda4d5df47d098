"""`async for` over a subscriber, in asyncio."""

import asyncio
import os

from ._tickring import Subscriber, Update


async def next_update(bus: Subscriber) -> Update:
    """Nothing is awaited between taking an update and returning it, so cancelling loses none."""
    while True:
        await asyncio.sleep(0)  # Other tasks get their turn, however long the burst.
        event = bus.wait(0)
        if isinstance(event, Update):
            return event
        if event is None:
            if bus.is_finished:
                raise StopAsyncIteration
            await _readable(bus)


async def _readable(bus: Subscriber) -> None:
    loop, is_readable = asyncio.get_running_loop(), asyncio.Event()
    # A loop has one reader for each descriptor. A copy also outlives a subscriber that another task closes.
    descriptor = os.dup(bus.fileno())
    try:
        loop.add_reader(descriptor, is_readable.set)
        await is_readable.wait()
    finally:
        loop.remove_reader(descriptor)
        os.close(descriptor)
