import pickle
from datetime import datetime, timedelta, timezone
from decimal import Decimal

import pandas
import pytest
import tickring
from conftest import RECORDING, events, snapshot, write_log
from tickring import Subscriber

EIGHT = datetime(2026, 3, 2, 8, tzinfo=timezone.utc)
EIGHT_NS = 1_772_438_400_000_000_000
SECOND = 10**9


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log", *(snapshot("A", bid=f"1.0{number}") for number in range(1, 6)))


def test_every_read_is_as_of_the_current_event():
    bus, seen, clock = Subscriber.from_recording(RECORDING), [], 0
    assert not bus.is_finished
    for update in bus:
        assert bus.book(update.feed, update.symbol, update.view) == update
        clock = max(clock, update.ts_publish)
        assert bus.now == clock
        seen.append(update)
    assert bus.is_finished and bus.wait() is None
    assert len(seen) == len(RECORDING.with_suffix(".jsonl").read_text().splitlines())
    assert seen == list(Subscriber.from_recording([RECORDING]))


@pytest.mark.parametrize(
    ("start", "now"),
    [
        (EIGHT_NS + 2 * SECOND + 1, 1),
        (pandas.Timestamp(EIGHT_NS + 2 * SECOND + 1, tz="Asia/Tokyo"), 1),
        (EIGHT + timedelta(seconds=2, microseconds=1), 1000),
    ],
)
def test_a_window_begins_with_the_books_as_they_stood(log, start, now):
    bus = Subscriber.from_recording(log, protocol="fix", start=start, end=EIGHT + timedelta(seconds=5))
    assert bus.now == EIGHT_NS + 2 * SECOND + now
    assert [str(update.bid.price) for update in bus] == ["1.02", "1.03", "1.04"]


def test_timeouts_and_ages_pass_on_the_recordings_clock(log):
    bus = Subscriber.from_recording(log, protocol="fix").max_age(timedelta(seconds=0.5))
    first = next(bus)
    assert (first.mid, first.spread) == (Decimal("1.105"), Decimal("0.19"))
    assert (bus.market("A").mid, bus.market("A").spread) == (first.mid, first.spread)
    while bus.wait(0.25):
        pass
    assert bus.now == EIGHT_NS + SECOND + SECOND // 4
    old = next(bus)
    assert (old.reason, old.mid, bus.now) == ("too_old", None, EIGHT_NS + SECOND + SECOND // 2 + 1)


def test_a_backtest_that_ends_early_raises_in_any_loop(tmp_path):
    newer = tmp_path / "newer.tkr"
    newer.write_bytes(b"tickrec\x09")

    def until_finished(bus):
        while not bus.is_finished:
            bus.wait(1)

    for loop in [list, until_finished]:
        bus = Subscriber.from_recording(RECORDING, newer)
        with pytest.raises(ValueError, match="newer.tkr.*version 9"):
            loop(bus)
        assert bus.books() and not any(book.is_live for book in bus.books())


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"start": datetime(2026, 3, 2)}, ValueError, "needs a time zone"),
        ({"start": -1}, ValueError, "out of range"),
        ({"end": 1.5}, TypeError, "end must be a datetime"),
        ({"start": 2, "end": 1}, ValueError, "after the end"),
        ({"dept": 1}, TypeError, "dept"),
    ],
)
def test_a_bad_argument_is_named(arguments, error, cause):
    with pytest.raises(error, match=cause):
        Subscriber.from_recording(RECORDING, **arguments)


def test_what_an_algo_gets_can_be_pickled(tmp_path):
    def fields(value):
        names = [name for name in dir(value) if name[0] != "_" and not callable(getattr(value, name))]
        return type(value), {name: getattr(value, name) for name in names}

    entries = ("W", "55=A|268=2|269=0|270=-1.5|276=I|269=2|270=1.2|271=3|")
    trade = ("X", "268=1|279=0|269=2|55=A|270=1.2|271=3|")
    values = events(Subscriber.from_recording(write_log(tmp_path / "log", entries, trade), protocol="fix"))
    bus = Subscriber.from_recording(RECORDING, RECORDING)
    values += events(bus) + bus.books()
    books = [value for value in values if isinstance(value, tickring.Book)]
    values += [level for book in books for level in book.bids] + [book.price_for("ask", 1) for book in books]

    kinds = {type(value).__name__ for value in values}
    assert kinds >= {"Book", "Update", "Level", "Quote", "Trade", "FeedStatus", "ReferenceChanged"}
    assert list(map(fields, pickle.loads(pickle.dumps(values)))) == list(map(fields, values))
    for book, copy in zip(books, pickle.loads(pickle.dumps(books)), strict=True):
        assert copy == book and copy.price_for("ask", 1) == book.price_for("ask", 1)
