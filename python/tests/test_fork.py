import os
import select
import signal
import threading
import time
import traceback

import pytest
import tickring
from conftest import PATIENCE, RECORDING, events, snapshot, updates, write_log

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def in_child(work):
    if child := os.fork():
        assert os.waitpid(child, 0)[1] == 0
        return
    try:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(PATIENCE)
        work()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def test_a_child_forked_while_a_thread_waits_reads_on(quiet):
    bus = tickring.Subscriber(quiet[0]).select("B")
    events(bus)
    waiter = threading.Thread(target=lambda: pytest.raises(ValueError, next, bus))
    waiter.start()

    def read():
        assert [(book.symbol, book.is_live) for book in bus.books()] == [("B", True)]

    try:
        for work in [read, read, bus.close]:
            time.sleep(0.03)
            in_child(work)
    finally:
        bus.close()
        waiter.join()


def test_a_child_gets_a_descriptor_that_rings_without_its_parent(quiet):
    bus = tickring.Subscriber(quiet[0])
    inherited = bus.fileno()

    def listen():
        assert bus.fileno() != inherited and len(updates(bus)) == 2
        assert select.select([bus], [], [], PATIENCE)[0]

    in_child(listen)
    assert len(updates(bus)) == 2


def test_a_backtest_refuses_a_child_and_is_none_the_worse(tmp_path):
    log = write_log(tmp_path / "log", snapshot("A"), snapshot("B"))
    for file, protocol in [(RECORDING, None), (log, "fix")]:
        bus = tickring.Subscriber.from_recording(file, protocol=protocol)

        def use(bus=bus):
            with bus, pytest.raises(RuntimeError, match="across a fork"):
                bus.wait()

        in_child(use)
        assert list(bus) == list(tickring.Subscriber.from_recording(file, protocol=protocol)) != []
