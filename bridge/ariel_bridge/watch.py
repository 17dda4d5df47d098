"""Tells a quiet market from a frozen control, which may go on answering calls and never report its server lost."""


class Watch:
    """After half of `limit` seconds without a price, a page is to be requested afresh, which must bring its prices."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self._page: int | None = None
        self._due = 0.0
        self._has_probed = False

    def note_price(self, page: int, now: float) -> None:
        self._page, self._due, self._has_probed = page, now + self.limit / 2, False

    def take_probe(self, now: float) -> int | None:
        """The page to request now. Until a first price has come there is none, and no book is live."""
        if self._page is None or self._has_probed or not self.limit or now < self._due:
            return None
        self._due, self._has_probed = now + self.limit / 2, True
        return self._page

    def is_frozen(self, now: float) -> bool:
        return self._has_probed and now >= self._due
