"""Recordings and logs as Arrow tables."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ._tickring import replay_columns

if TYPE_CHECKING:
    import pyarrow

MAX_LEVELS = 5000


def load(
    *files: str | os.PathLike[str],
    protocol: str | None = None,
    symbols: str | Iterable[str] = (),
    feeds: str | Iterable[str] = (),
    levels: int = 1,
    depth: int | None = None,
    ignore_gaps: bool = False,
    view: str | None = None,
    keyed_by: str | None = None,
) -> pyarrow.Table:
    """Replay recordings, logs or captures, in order, into a table with a row for each update.

    The columns are feed, symbol, view, state, reason, sequence, ts_venue, ts_recv and value_date; bid, bid_size,
    bid_flags and the same for ask, repeated as bid_2 and so on up to `levels`; and each mark that occurs. Flags are
    1 for indicative and 2 for plus. The other arguments are those of `tickring replay`, and a recording needs none.
    Damage and gaps are reported on standard error, and leave the rows concerned stale.
    """
    import pyarrow  # Slow to import, and a live subscriber has no use for it.

    if not files:
        raise TypeError("load() needs at least one file")
    if not 1 <= levels <= MAX_LEVELS:
        raise ValueError(f"levels must be from 1 to {MAX_LEVELS}")
    for file in files:
        os.stat(file)
    if depth is not None:
        depth = int(str(depth))  # By way of text, so that 2.5 is refused and not rounded.
        if not 1 <= depth <= MAX_LEVELS:
            raise ValueError(f"depth must be from 1 to {MAX_LEVELS}")
    words_given = {"protocol": protocol, "view": view, "keyed_by": keyed_by}
    request = {
        "files": files,
        "symbols": _names(symbols),
        "feeds": _names(feeds),
        "depth": depth,
        "ignore_gaps": bool(ignore_gaps),
        **{name: None if word is None else f"{word}" for name, word in words_given.items()},
    }
    rows, words, columns = replay_columns(request, levels)

    types = {
        "price": pyarrow.decimal128(19, 9),
        "size": pyarrow.decimal128(20, 8),
        "time": pyarrow.timestamp("ns", "UTC"),
        "count": pyarrow.int64(),
    }
    arrays = {}
    for name, kind, valid, data in columns:
        buffers = [pyarrow.py_buffer(valid), pyarrow.py_buffer(data)]
        array = pyarrow.Array.from_buffers(types.get(kind, pyarrow.int32()), rows, buffers)
        arrays[name] = _finish(array, kind, words)
    return pyarrow.table(arrays)


def _names(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else [f"{name}" for name in names]


def _finish(array: pyarrow.Array, kind: str, words: list[str]) -> pyarrow.Array:
    import pyarrow.compute

    if kind == "text":
        return pyarrow.array(words, pyarrow.string()).take(array)
    if kind == "date":
        return pyarrow.compute.strptime(array.cast(pyarrow.string()), "%Y%m%d", "s").cast(pyarrow.date32())
    return array
