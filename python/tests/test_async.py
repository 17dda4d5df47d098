import asyncio
import os
import select

import tickring
from conftest import PATIENCE, RECORDING, events


def run(coroutine):
    return asyncio.run(asyncio.wait_for(coroutine, PATIENCE))


def test_a_burst_leaves_other_tasks_their_turn_and_a_backtest_ends():
    turns = []

    async def read(name):
        async for _ in tickring.Subscriber.from_recording(RECORDING):
            turns.append(name)

    async def both():
        await asyncio.gather(read("a"), read("b"))

    run(both())
    assert turns == ["a", "b"] * len(list(tickring.Subscriber.from_recording(RECORDING)))


def test_cancelling_loses_no_update_and_no_descriptor(daemon):
    async def read(bus):
        sequences, cancelled = [], 0
        while len(sequences) < 10 or not cancelled:
            task = asyncio.ensure_future(anext(bus))
            await asyncio.sleep(0.001)
            cancelled += task.cancel()
            await asyncio.wait([task])
            sequences += [] if task.cancelled() else [task.result().sequence]
        return sequences

    bus = daemon.join()
    bus.fileno()
    descriptors = len(os.listdir("/proc/self/fd"))
    sequences = run(read(bus))
    assert sequences == list(range(sequences[0], sequences[-1] + 1))
    assert len(os.listdir("/proc/self/fd")) <= descriptors


def test_a_waiting_task_learns_of_a_death_and_of_a_close(quiet):
    directory, writer = quiet

    async def read(bus):
        assert (await anext(bus)).is_live
        asyncio.get_running_loop().call_later(0.05, writer.kill)
        assert (await anext(bus)).reason == "writer_down"
        asyncio.get_running_loop().call_later(0.05, bus.close)
        for outcome in await asyncio.gather(anext(bus), anext(bus), return_exceptions=True):
            assert "closed" in str(outcome)

    run(read(tickring.Subscriber(directory).select("A")))


def test_reading_to_the_end_clears_the_descriptor(quiet):
    bus = tickring.Subscriber(quiet[0])
    assert select.select([bus], [], [], PATIENCE)[0] and events(bus)
    # It also rings every 50 ms.
    assert any(not events(bus) and not select.select([bus], [], [], 0)[0] for _ in range(100))
