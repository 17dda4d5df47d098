"""Stands in for the little of pywin32's `pywintypes` that the bridge uses."""

CLASS_ID = "{00000000-0000-0000-0000-0000000A21E1}"


class error(Exception):
    pass


class com_error(Exception):
    pass


def IID(prog_id):
    if prog_id != "Ariel.ArielAPICtrl.1":
        raise com_error(-2147221005, "Invalid class string", None, None)
    return CLASS_ID
