"""Plot a symbol's spread over time, from a recording or a log. It needs polars and matplotlib."""

import argparse

import matplotlib.pyplot as plt
import polars as pl
import tickring


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--protocol", help="for a log; a recording needs none")
    parser.add_argument("--symbol", default="EUR/USD")
    parser.add_argument("--output", default="spread.png")
    args = parser.parse_args()

    updates = pl.DataFrame(tickring.load(*args.files, protocol=args.protocol, symbols=args.symbol, floats=True))
    if updates.is_empty():
        raise SystemExit(f"there is no {args.symbol} in these files")
    spreads = updates.with_columns(
        time=pl.coalesce("ts_venue", "ts_recv"),
        # A book that is not live leaves a gap in the line.
        spread=pl.when(pl.col("state") == "live").then(pl.col("ask") - pl.col("bid")),
    )
    figure, axes = plt.subplots(figsize=(10, 4), layout="constrained")
    for (feed, view), book in spreads.group_by("feed", "view", maintain_order=True):
        axes.step(book["time"].to_numpy(), book["spread"].to_numpy(), where="post", label=f"{feed} {view}")
    axes.set(title=f"{args.symbol} spread", xlabel="time (UTC)", ylabel="ask less bid")
    axes.legend()
    figure.savefig(args.output)
    print(f"wrote {args.output}")


if __name__ == "__main__":
    main()
