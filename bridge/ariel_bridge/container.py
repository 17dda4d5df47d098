"""A hidden window for the control to live in. Windows' own atl.dll plays the ActiveX container.

A control that hears from its socket or its timers through a window of its own gets that window only from a container.
"""

import contextlib
import importlib
from typing import Any

WS_POPUP = 0x80000000
RELEASE = 2  # Its place among IUnknown's methods.


class Window:
    """Creates the control. Raises `OSError` if it cannot."""

    def __init__(self, prog_id: str) -> None:
        self._gui, self._types = importlib.import_module("win32gui"), importlib.import_module("pywintypes")
        self._handle = 0
        try:
            self.control = self._create(prog_id)
        except (OSError, self._types.error, self._types.com_error) as error:
            self.close()
            raise OSError(f"no window can host {prog_id}: {error}") from None

    def _create(self, prog_id: str) -> Any:
        ctypes, com = importlib.import_module("ctypes"), importlib.import_module("pythoncom")
        # ATL would take a name that is not registered for an address, and host a browser.
        class_id = str(self._types.IID(prog_id))
        atl = ctypes.windll.atl
        if not atl.AtlAxWinInit():
            raise OSError("AtlAxWinInit failed")
        self._handle = self._gui.CreateWindow("AtlAxWin", class_id, WS_POPUP, 0, 0, 1, 1, 0, 0, 0, None)

        pointer = ctypes.c_void_p()
        atl.AtlAxGetControl(ctypes.c_void_p(self._handle), ctypes.pointer(pointer))
        if not pointer.value:
            raise OSError("the window is empty")
        try:
            return com.ObjectFromAddress(pointer.value, com.IID_IDispatch)
        finally:
            # pywin32 takes a reference of its own, and this one would keep a discarded control alive.
            ctypes.WINFUNCTYPE(ctypes.c_ulong)(RELEASE, "Release")(pointer)

    def close(self) -> None:
        self.control = None
        if self._handle:
            with contextlib.suppress(self._types.error):
                self._gui.DestroyWindow(self._handle)
