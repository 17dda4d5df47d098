"""No way of reading shows a live book that is wrong."""

import os
import signal
import struct

import pytest
import tickring
from conftest import eventually, updates, write_log


def test_a_subscriber_that_reads_no_events_follows_a_clean_restart(daemon):
    by_market, by_book, by_changed = daemon.join(), daemon.join(), daemon.join()
    reads = [
        lambda: by_market.market("EUR/USD").bids,
        lambda: by_book.book("ebs", "EUR/USD").is_live,
        lambda: any(book.is_live for book in by_changed.changed()),
    ]
    daemon.end()
    assert not any(read() for read in reads)
    daemon.start()
    for read in reads:
        eventually(read)


def test_a_stopped_daemons_backlog_is_stale(daemon):
    slow, watcher = daemon.join(), daemon.join()
    last = next(update for update in slow if update.is_live).sequence
    eventually(lambda: watcher.books()[0].sequence > last + 5)
    daemon.end()
    backlog = updates(slow)
    assert len(backlog) > 5 and {(update.state, update.reason) for update in backlog} == {("stale", "stopped")}


def test_updates_that_the_subscriber_makes_end_a_slice(quiet):
    directory, writer = quiet
    bus = tickring.Subscriber(directory).select("A")
    joined = next(bus)
    writer.kill()
    died = next(bus)
    assert [(it.reason, it.is_end_of_slice) for it in (joined, died)] == [(None, True), ("writer_down", True)]


def test_a_later_select_gives_a_snapshot_of_a_quiet_book(quiet):
    bus = tickring.Subscriber(quiet[0])
    for symbol in "AB":
        assert [(it.symbol, it.is_snapshot, it.is_live) for it in updates(bus.select(symbol))] == [(symbol, True, True)]


def test_a_read_gives_up_on_a_writer_in_mid_write_long_before_its_heartbeat_would(quiet):
    directory, writer = quiet
    bus = tickring.Subscriber(directory)
    with (directory / "bus").open("r+b", buffering=0) as file:
        # The header, one ring's controls, the feeds and the directory, then the first book's descriptor and name.
        books = struct.unpack("<8Q", file.read(64))[5]
        lock = 64 * (16 + 4 + 256 * 16 + books // 7 + 1 + 2)
        (stamp,) = struct.unpack("<Q", os.pread(file.fileno(), 8, lock))
        assert stamp == 2 * bus.books()[0].sequence
        os.pwrite(file.fileno(), struct.pack("<Q", stamp + 3), lock)

    # B is read after A, so it is live only if the heartbeat outlasted that read.
    writer.send_signal(signal.SIGSTOP)
    assert [book.state for book in bus.books()] == ["stale", "live"]


def test_a_daemon_that_cannot_be_followed_is_named(quiet):
    directory, writer = quiet
    bus = tickring.Subscriber(directory)
    assert bus.restart_error is None
    writer.kill()
    (directory / "newer").write_bytes(b"tickring" + struct.pack("<7Q", 9, *[1] * 6))
    (directory / "newer").replace(directory / "bus")
    assert "version 9" in eventually(lambda: bus.books() and bus.restart_error)
    assert not any(book.is_live for book in bus.books())


def test_a_market_is_never_worse_than_its_best_feed(tmp_path):
    bands = "55=A|268=3|269=1|270=1.1|271=1|269=1|270=1.2|271=5|269=1|270=1.3|271=9|"
    bus = tickring.Subscriber.from_recording(write_log(tmp_path / "log", ("W", bands)), protocol="fix", view="bands")
    next(bus)
    market = bus.market("A")
    for size in range(1, 10):
        assert market.price_for("ask", size).average <= market.best_feed("ask", size)[1].average


def breaks(files):
    bus, found = tickring.Subscriber.from_recording(files), []
    for event in iter(bus.wait, None):
        if isinstance(event, tickring.Lost | tickring.Restarted):
            found.append(type(event))
            assert bus.books() and not any(book.is_live for book in bus.books())
    return found


def test_no_book_stays_live_across_a_new_run(daemon):
    def has_live_end():
        files = [file for file in daemon.recordings() if file.stat().st_size > 8]
        return files and any(it.is_live for it in updates(tickring.Subscriber.from_recording(files))[-1:])

    eventually(has_live_end)
    daemon.end(signal.SIGKILL)
    daemon.start()
    eventually(lambda: len(daemon.recordings()) == 2 and daemon.recordings()[1].stat().st_size > 1000)
    daemon.end()
    assert breaks(daemon.recordings()) == [tickring.Restarted]

    first_run = tickring.load(daemon.recordings()[0]).num_rows
    assert tickring.load(*daemon.recordings())["reason"][first_run].as_py() == "writer_down"


@pytest.mark.parametrize("daemon", [10_000], indirect=True)
def test_no_book_stays_live_across_a_torn_tail(daemon, capfd):
    eventually(lambda: len(daemon.recordings()) > 1)
    daemon.end()
    files = daemon.recordings()[:2]
    os.truncate(files[0], files[0].stat().st_size - 10)
    assert tickring.Lost in breaks(files)

    capfd.readouterr()
    torn = tickring.load(files[0]).num_rows
    assert "ends inside a block" in capfd.readouterr().err
    assert tickring.load(*files)["reason"][torn].as_py() == "gap"
