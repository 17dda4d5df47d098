"""One daemon's session: its commands become calls, and the control's events become lines. It owns no socket."""

import contextlib
import hmac
import re
from time import monotonic
from typing import Any

from . import lines
from .control import Control, ControlError, log
from .watch import Watch

VERSION = "1"


class Session:
    def __init__(self, control: Control, secret: str, frozen_seconds: float) -> None:
        self.out = bytearray()
        self.is_greeted = False
        self.is_over = False
        self._control, self._secret = control, secret
        self._watch = Watch(frozen_seconds)
        self._lines_sent = 0
        self._id: str | None = None
        self._password = ""
        self._pages: dict[str, int] = {}

    def send(self, *fields: object) -> None:
        self._lines_sent += 1
        self.out += lines.encode(self._lines_sent, *fields)

    def obey(self, command: list[str]) -> None:
        match command:
            case ["HELLO", _, secret, *_] if not self.is_greeted:
                self.is_greeted = hmac.compare_digest(secret.encode(), self._secret.encode())
                if self.is_greeted:
                    self.send("HELLO", VERSION, self._control.version)
                else:
                    self._end("DENIED", "the secret is wrong")
            case _ if not self.is_greeted:
                self._end("DENIED", "HELLO must come first")
            case ["LOGIN", user_id, username, password, *_] if self._id is None:
                self._password = password
                try:
                    self._id = self._control.login(user_id, username, password)
                except ControlError as error:
                    self._report(error, "")
            case ["PRICES", ("0" | "1" | "2" | "3") as page, *_] if self._id is not None:
                self._request(self._id, int(page))
            case ["PING", *_]:
                self.send("PONG")
            case ["PONG", *_]:
                pass
            case ["LOGOUT", *_]:
                self._end("BYE")
            case _:
                self.send("ERROR", "bridge", 1017, "unknown or untimely command", "")

    def _request(self, session: str, page: int) -> None:
        # Asking again brings all of a page's prices again. The earlier request would repeat each change.
        for request in [request for request, its_page in self._pages.items() if its_page == page]:
            del self._pages[request]
            with contextlib.suppress(ControlError):
                self._control.abort_request(session, request)
        try:
            self._pages[self._control.request_prices(session, page)] = page
        except ControlError as error:
            self._report(error, page)

    def relay_events(self) -> None:
        for name, arguments in self._control.take_events():
            if self._id is not None and arguments and str(arguments[0]) == self._id:
                self._relay(name, arguments[1:])

    def watch_control(self) -> None:
        if self._id is None:
            return
        if (page := self._watch.take_probe(monotonic())) is not None:
            self._request(self._id, page)
        elif self._watch.is_frozen(monotonic()):
            cause = f"the control has given no price for {self._watch.limit:g} s, even when asked"
            log.warning("%s, so it is replaced", cause)
            self._end("LOST", cause)
            self._control.discard()

    def _relay(self, name: str, arguments: tuple[Any, ...]) -> None:
        match name, arguments:
            case ("PriceChange", (request, market, title, bid, _, ask, _, high, low, state, time)) | (
                "PriceChange",
                (request, market, title, bid, _, _, ask, _, _, high, low, state, time),
            ):
                if str(request) in self._pages:
                    self._watch.note_price(self._pages[str(request)], monotonic())
                    self.send("PRICE", self._pages[str(request)], market, title, bid, ask, high, low, state, time)
            case "PriceChange", _:
                self._end("ERROR", name, 1017, f"{len(arguments) + 1} arguments, where 12 or 14 are known", "")
            case "Login", (accepted, *_, message):
                # Booleans are shorts, and true may be 1 or -1.
                self.send("LOGIN", int(accepted != 0), self._without_password(message))
            case "ConnectedToServer", _:
                self.send("CONNECTED")
            case "LostConnection", _:
                self._end("LOST")
            case "StatusMessage", (*_, message):
                self.send("STATUS", self._without_password(message))
            case "ServerTime", (*_, time):
                self.send("TIME", time)

    def _without_password(self, text: object) -> str:
        return re.sub(re.escape(self._password), "***", str(text), flags=re.I) if self._password else str(text)

    def _report(self, error: ControlError, page: object) -> None:
        self.send("ERROR", error.call, error.code, self._without_password(error.message), page)

    def _end(self, *last_words: object) -> None:
        self.send(*last_words)
        self.close()

    def close(self) -> None:
        """Logs out, since the control allows one session at a time."""
        self.is_over = True
        session, self._id = self._id, None
        if session is not None:
            self._control.logout(session)
            self._control.take_events()
