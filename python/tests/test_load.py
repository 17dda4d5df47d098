import json
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import polars
import pytest
import tickring

ROOT = Path(__file__).parents[2]
RECORDING = ROOT / "tests/fixtures/recording-v1.tkr"


def test_a_recording_loads_as_replay_prints_it():
    table = tickring.load(RECORDING, levels=3)
    table.validate(full=True)
    books = [json.loads(line) for line in RECORDING.with_suffix(".jsonl").read_text().splitlines()]
    assert len(books) == len(table.to_pandas()) == len(polars.DataFrame(table)) > 10
    for row, book in zip(table.drop_columns(["ts_venue", "ts_recv"]).to_pylist(), books, strict=True):
        assert [row[key] for key in ("symbol", "view", "state")] == [book[key] for key in ("symbol", "view", "state")]
        asks = [(row[f"ask{suffix}"], row[f"ask_size{suffix}"]) for suffix in ("", "_2", "_3")]
        expected = [(Decimal(level["price"]), Decimal(level["size"])) for level in book["asks"]]
        assert asks == (expected + [(None, None)] * 3)[:3]
        assert all(row[mark] == Decimal(price) for mark, price in book["marks"].items())
    assert tickring.load(RECORDING, symbols="nothing").num_rows == 0


def test_a_log_loads_given_its_protocol(tmp_path):
    body = "35=W|49=V|56=C|34=1|52=20260302-08:00:00.000|55=X|268=1|269=0|270=-1.5|271=7|"
    message = f"8=FIX.4.4|9={len(body)}|{body}".replace("|", "\x01").encode()
    log = tmp_path / "session.log"
    log.write_bytes(message + b"10=%03d\x01\n" % (sum(message) % 256))
    (row,) = tickring.load(log, protocol="fix").select(["bid", "bid_size", "ask"]).to_pylist()
    assert row == {"bid": Decimal("-1.5"), "bid_size": 7, "ask": None}
    with pytest.raises(ValueError, match="protocol is needed"):
        tickring.load(log)
    with pytest.raises(FileNotFoundError):
        tickring.load(tmp_path / "absent")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"protocol": "fax"}, "one of ebs-ai-fix"),
        ({"protocol": "fix", "view": "amount"}, "choices are depth, bands"),
        ({"protocol": "fix", "keyed_by": "size"}, "choices are id"),
        ({"protocol": "ariel", "view": "bands"}, "is for --protocol fix"),
        ({"depth": -1}, "depth must be from 1"),
    ],
)
def test_a_bad_argument_is_a_value_error(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        tickring.load(RECORDING, **arguments)


def test_the_example_plots(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples/plot_spread.py", RECORDING], cwd=tmp_path, check=True)
    assert (tmp_path / "spread.png").read_bytes().startswith(b"\x89PNG")
