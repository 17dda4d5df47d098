"""Read normalized FX books from a tickring daemon, and load recordings and logs as Arrow tables.

Prices and sizes are exact `Decimal`s. Times are nanoseconds since the Unix epoch. Act on live books only.
"""

from ._load import load, load_batches
from ._tickring import (
    Book,
    FeedStatus,
    Level,
    Lost,
    Market,
    Quote,
    ReferenceChanged,
    Restarted,
    Subscriber,
    Trade,
    Update,
)

__all__ = [
    "Book",
    "FeedStatus",
    "Level",
    "Lost",
    "Market",
    "Quote",
    "ReferenceChanged",
    "Restarted",
    "Subscriber",
    "Trade",
    "Update",
    "load",
    "load_batches",
]
