"""Every call to the control. Nothing outside this file calls it, and nothing in it can deal."""

import contextlib
import importlib
import logging
from collections.abc import Callable
from typing import Any, Literal

from .container import Window

log = logging.getLogger("ariel-bridge")

PROG_ID = "Ariel.ArielAPICtrl.1"
CALLS = frozenset({"GetVersion", "Login", "Logout", "RequestPrices", "AbortRequest"})
EVENTS = ("Login", "LoginEvent", "PriceChange", "ConnectedToServer", "LostConnection", "StatusMessage", "ServerTime")
ALREADY_LOGGED_IN = 1001
TYPE_MISMATCH = -2147352571

Container = Literal["auto", "window", "none"]
Signature = Literal["auto", "2.10", "4.0"]
Event = tuple[str, tuple[Any, ...]]


class ControlError(Exception):
    """A COM exception. Ariel's own errors have codes from 1000 up."""

    def __init__(self, call: str, code: int, message: str) -> None:
        super().__init__(f"{call} failed with error {code}: {message}")
        self.call, self.code, self.message = call, code, message


class Control:
    """Use it from one thread only."""

    def __init__(self, prog_id: str, container: Container, signature: Signature, address: int, language: int) -> None:
        self._com = importlib.import_module("pythoncom")
        self._prog_id, self._container = prog_id, container
        self._address, self._language = address, language
        self._events: list[Event] = []
        self._window: Window | None = None
        self._ocx: Any = None
        self.version = str(self._call("GetVersion"))
        is_later = self.version.lstrip("vV ")[:1] not in ("1", "2")
        self._has_later_login = signature == "4.0" or (signature == "auto" and is_later)

    def _create(self) -> None:
        handlers = type("Handlers", (), {f"On{name}": _handler(name, self._events) for name in EVENTS})
        try:
            self._com.CoInitialize()
            self._window = self._open_window()
            source = self._window.control if self._window else self._prog_id
            self._ocx = importlib.import_module("win32com.client").DispatchWithEvents(source, handlers)
        except self._com.com_error as error:
            self.discard()
            raise _explain(f"Creating {self._prog_id}", error) from None
        if not self._window:
            # A control that no window hosts may refuse every call until it has been initialized.
            with contextlib.suppress(self._com.com_error):
                self._ocx._oleobj_.QueryInterface(self._com.IID_IPersistStreamInit).InitNew()

    def _open_window(self) -> Window | None:
        try:
            return None if self._container == "none" else Window(self._prog_id)
        except OSError as error:
            if self._container == "window":
                raise ControlError(f"Creating {self._prog_id}", 0, str(error)) from None
            log.warning("%s. Trying without one", error)
            return None

    def discard(self) -> None:
        """Lets go of this instance, its session and any events that it may yet fire. The next call makes another."""
        window, self._window, self._ocx, self._events = self._window, None, None, []
        if window:
            window.close()

    def _call(self, name: str, *arguments: object) -> Any:
        if name not in CALLS:
            raise PermissionError(f"the bridge may not call {name}")
        if self._ocx is None:
            self._create()
        try:
            return getattr(self._ocx, name)(*arguments)
        except self._com.com_error as error:
            raise _explain(name, error) from None
        except (TypeError, ValueError, OverflowError):
            # pywin32 could not convert an argument. Its own words might quote the password.
            raise ControlError(name, TYPE_MISMATCH, "the arguments do not fit this control: see --signature") from None

    def login(self, user_id: str, username: str, password: str) -> str:
        """Returns the session id. The outcome comes as an event."""
        later = (username, password, user_id, self._address, self._language)
        try:
            return str(self._call("Login", *(later if self._has_later_login else (user_id, username, password))))
        except ControlError as error:
            if error.code == ALREADY_LOGGED_IN:
                self.discard()
            raise

    def logout(self, session: str) -> None:
        """An instance that stays logged in would refuse every later Login."""
        try:
            self._call("Logout", session)
        except ControlError as error:
            log.warning("Logout failed with error %d, so the control is replaced", error.code)
            self.discard()

    def request_prices(self, session: str, page: int) -> str:
        """Returns the request id."""
        return str(self._call("RequestPrices", session, page))

    def abort_request(self, session: str, request: str) -> None:
        self._call("AbortRequest", session, request)

    def take_events(self) -> list[Event]:
        self._com.PumpWaitingMessages()
        events = self._events.copy()
        self._events.clear()
        return events


def _handler(name: str, events: list[Event]) -> Callable[..., None]:
    # An event can fire inside a call, before that call has returned the id that the event bears.
    return lambda _sink, *arguments: events.append((name.removesuffix("Event"), arguments))


def _explain(call: str, error: Any) -> ControlError:
    """The number is in the exception record's `wCode`, or else in the low half of its `scode`."""
    hresult, text, record = error.args[:3]
    if not record:
        return ControlError(call, hresult, str(text))
    return ControlError(call, record[0] or record[5] & 0xFFFF, str(record[2] or text))
