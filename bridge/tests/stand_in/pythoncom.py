"""Stands in for the little of pywin32's `pythoncom` that the bridge uses."""

import pywintypes

IID_IDispatch, IID_IPersistStreamInit = object(), object()
com_error = pywintypes.com_error
controls = []


def CoInitialize():
    pass


def find(address):
    return next(control for control in controls if id(control) == address)


def ObjectFromAddress(address, _iid):
    return find(address)


def PumpWaitingMessages():
    for control in controls:
        if control.references:
            control.pump()
