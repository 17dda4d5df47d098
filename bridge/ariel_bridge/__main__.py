"""The command line."""

import argparse
import contextlib
import ipaddress
import logging
import socket
import ssl
import sys
from pathlib import Path

from .control import PROG_ID, Control, ControlError, log
from .server import Server

MIN_SECRET = 16


def _whole(text: str) -> int:
    """It has to fit a COM short, which pywin32 would cut without a word."""
    if not (text.isdecimal() and int(text) < 1 << 15):
        raise argparse.ArgumentTypeError("must be a whole number from 0 to 32767")
    return int(text)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="ariel-bridge", description="Passes Ariel's prices to tickring.")
    parser.add_argument("--host", type=ipaddress.ip_address, default="127.0.0.1", help="IP address to listen on")
    parser.add_argument("--port", type=int, default=4100)
    parser.add_argument("--certificate", type=Path, help="PEM certificate chain, to serve TLS")
    parser.add_argument("--key", type=Path, help="its PEM private key")
    parser.add_argument("--secret-file", type=Path, help="file with the secret that the daemon must give")
    parser.add_argument("--signature", choices=["auto", "2.10", "4.0"], default="auto", help="the form of Login")
    parser.add_argument("--ariel-address", type=_whole, default=0, help="a number, for the 4.0 control's Login")
    parser.add_argument("--language", type=_whole, default=9, help="a number, for the 4.0 control's Login")
    parser.add_argument("--container", choices=["auto", "window", "none"], default="auto", help="what hosts it")
    parser.add_argument("--frozen-seconds", type=_whole, default=6, help="how long it may give no price; 0 is for ever")
    parser.add_argument("--prog-id", default=PROG_ID)
    arguments = parser.parse_args()
    if not arguments.host.is_loopback and not (arguments.certificate and arguments.secret_file):
        parser.error("the Ariel password crosses this link: beyond loopback, give --certificate and --secret-file")
    return arguments


def _read_secret(path: Path) -> str:
    raw = path.read_bytes()
    is_utf16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    secret = raw.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace").rstrip("\r\n")
    if len(secret) < MIN_SECRET:
        raise ValueError(f"the secret in {path} must have at least {MIN_SECRET} characters")
    return secret


def _serve(arguments: argparse.Namespace) -> None:
    secret = _read_secret(arguments.secret_file) if arguments.secret_file else ""
    tls = None
    if arguments.certificate:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(arguments.certificate, arguments.key)
    control = Control(
        arguments.prog_id, arguments.container, arguments.signature, arguments.ariel_address, arguments.language
    )
    family = socket.AF_INET6 if arguments.host.version == 6 else socket.AF_INET
    with socket.create_server((str(arguments.host), arguments.port), family=family) as listener:
        listener.setblocking(False)
        log.info("control %s, listening on port %d", control.version, listener.getsockname()[1])
        Server(listener, control, secret, tls, arguments.frozen_seconds).run()


def main() -> None:
    arguments = _arguments()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    try:
        with contextlib.suppress(KeyboardInterrupt):
            _serve(arguments)
    except ModuleNotFoundError as error:
        sys.exit(f"error: {error}: the bridge needs Windows and pywin32")
    except (ControlError, OSError, ValueError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
