"""Buses and logs for the tests. TICKRING_BIN names the program."""

import itertools
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
import tickring

ROOT = Path(__file__).parents[2]
RECORDING = ROOT / "tests/fixtures/recording-v1.tkr"
PATIENCE = 60


def eventually(find):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def events(bus):
    return list(iter(lambda: bus.wait(0), None))


def updates(bus):
    return [event for event in events(bus) if isinstance(event, tickring.Update)]


def snapshot(symbol, bid="1.1", ask="1.2"):
    return "W", f"55={symbol}|268=2|269=0|270={bid}|271=5|269=1|270={ask}|271=5|"


def write_log(path, *messages, times=None):
    """By default the messages are a second apart, from 08:00:01 on 2 March 2026."""
    with path.open("wb") as log:
        for number, (kind, fields) in enumerate(messages, 1):
            clock = times[number - 1] if times else f"08:00:{number:02}"
            body = f"35={kind}|49=V|56=C|34={number}|52=20260302-{clock}|{fields}"
            message = f"8=FIX.4.4|9={len(body)}|{body}".replace("|", "\x01").encode()
            log.write(message + b"10=%03d\x01\n" % (sum(message) % 256))
    return path


@pytest.fixture
def start(tmp_path):
    """Starts the program, and ends it with the test."""
    processes = []

    def start(*arguments, **options):
        processes.append(subprocess.Popen([os.environ["TICKRING_BIN"], *arguments], cwd=tmp_path, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.terminate()
        process.send_signal(signal.SIGCONT)
        process.communicate()


@pytest.fixture
def quiet(start, tmp_path):
    """The directory and writer of a bus whose books A and B are live, and do not change for hours."""
    log = write_log(tmp_path / "quiet.log", *map(snapshot, "ABA"), times=["08:00:00", "08:00:00", "20:00:00"])
    directory = tmp_path / "quiet"
    writer = start("replay", "--protocol", "fix", "--speed", "1", "--bus", directory, log, stdout=subprocess.DEVNULL)
    with tickring.Subscriber(directory, PATIENCE) as bus:
        eventually(lambda: [book.is_live for book in bus.books()] == [True, True])
    return directory, writer


class Daemon:
    """A daemon that records a simulated venue."""

    def __init__(self, start, directory, rate):
        self.bus, self.tape, self._start = directory / "bus", directory / "tape", start
        venue = start("sim", "--listen", "127.0.0.1:0", "--rate", str(rate), stdout=subprocess.PIPE, text=True)
        config = ['bus = "bus"\nring_mib = 16\nrecording = { directory = "tape", file_mib = 1 }\n']
        for line in itertools.dropwhile(lambda line: not line.startswith("[[feed]]"), venue.stdout):
            config.append(line)
            if line.startswith("symbols"):
                break
        (directory / "daemon.toml").write_text("".join(config))
        self.start()

    def start(self):
        self.process = self._start("run", "--config", "daemon.toml")

    def end(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        self.process.wait()

    def join(self):
        """A subscriber to one book, which is live."""
        bus = tickring.Subscriber(self.bus, PATIENCE).select("EUR/USD", view="depth")
        eventually(lambda: any(book.is_live for book in bus.books()))
        return bus

    def recordings(self):
        return sorted(self.tape.glob("*.tkr"))


@pytest.fixture
def daemon(start, tmp_path, request):
    return Daemon(start, tmp_path, rate=getattr(request, "param", 100))
