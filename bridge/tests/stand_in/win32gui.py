"""Stands in for `win32gui`, and for atl.dll as ctypes reaches it. A file named `no-atl` makes ATL fail."""

import ctypes
import itertools
from types import SimpleNamespace

import pythoncom
import pywintypes
from win32com.client import DIRECTORY, Control

classes, windows, handles = set(), {}, itertools.count(1)


def AtlAxWinInit():
    classes.add("AtlAxWin")
    return not (DIRECTORY / "no-atl").exists()


def AtlAxGetControl(handle, result):
    windows[handle.value].references += 1
    result.contents.value = id(windows[handle.value])


def release(pointer):
    pythoncom.find(pointer.value).references -= 1


def CreateWindow(window_class, title, _style, _x, _y, _width, _height, _parent, _menu, _instance, _reserved):
    if window_class not in classes or title != pywintypes.CLASS_ID:
        raise pywintypes.error(1407, "CreateWindow", "Cannot find window class.")
    handle = next(handles)
    windows[handle] = Control(has_window=True)
    windows[handle].references += 1
    return handle


def DestroyWindow(handle):
    windows.pop(handle).references -= 1


ctypes.windll = SimpleNamespace(atl=SimpleNamespace(AtlAxWinInit=AtlAxWinInit, AtlAxGetControl=AtlAxGetControl))
ctypes.WINFUNCTYPE = lambda _result: lambda index, _name: {2: release}[index]
