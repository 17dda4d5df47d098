"""The socket loop. It runs on the control's own thread, so a control that hangs also stops the heartbeats."""

import select
import socket
import ssl
import time

from . import lines
from .control import Control, log
from .session import Session

TURN = 0.001
PING_INTERVAL = 1.0
SILENCE_TIMEOUT = 6.0
MAX_UNSENT = 4 << 20
MAX_UNPROVEN = 8
_MUST_WAIT = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Client:
    def __init__(self, connection: socket.socket, peer: str, session: Session) -> None:
        self.connection, self.peer, self.session = connection, peer, session
        self._unread = b""
        self._heard_at = self._pinged_at = time.monotonic()

    def turn(self) -> None:
        """Raises `OSError` when the connection is over."""
        self._receive()
        now = time.monotonic()
        if self.session.is_greeted and not self.session.is_over:
            self.session.relay_events()
            self.session.watch_control()
            if not self.session.is_over and now >= self._pinged_at + PING_INTERVAL:
                self._pinged_at = now
                self.session.send("PING")
        try:
            while self.session.out:
                del self.session.out[: self.connection.send(self.session.out[:16384])]
        except _MUST_WAIT:
            pass
        if self.session.is_over and not self.session.out:
            raise ConnectionAbortedError("the session has ended")
        if now > self._heard_at + SILENCE_TIMEOUT or len(self.session.out) > MAX_UNSENT:
            raise TimeoutError("the daemon is silent, or has stopped reading")

    def _receive(self) -> None:
        try:
            # With TLS, the first reads also shake hands.
            received = self.connection.recv(65536)
        except _MUST_WAIT:
            return
        if not received:
            raise ConnectionResetError("the daemon closed the connection")
        *whole, self._unread = (self._unread + received).split(b"\n")
        if len(self._unread) >= lines.MAX_LINE:
            raise ConnectionAbortedError("a line is too long")
        for line in whole:
            if not self.session.is_over:
                self._heard_at = time.monotonic()
                self.session.obey(lines.decode(line))


class Server:
    """Serves one daemon. Another takes over only once it has given the secret."""

    def __init__(
        self, listener: socket.socket, control: Control, secret: str, tls: ssl.SSLContext | None, frozen_seconds: float
    ) -> None:
        self._listener, self._control, self._secret, self._tls = listener, control, secret, tls
        self._frozen_seconds = frozen_seconds
        self._current: Client | None = None
        self._unproven: list[Client] = []

    def run(self) -> None:
        try:
            while True:
                self._turn()
        finally:
            if self._current:
                self._current.session.close()

    def _turn(self) -> None:
        clients = [*self._unproven, *filter(None, [self._current])]
        ready, _, _ = select.select([self._listener, *(client.connection for client in clients)], [], [], TURN)
        if self._listener in ready:
            self._accept()
        if self._current is None:
            self._control.take_events()
        for client in clients:
            try:
                if client is self._current or client in self._unproven:
                    client.turn()
            except OSError as error:
                self._drop(client, error)
            if client in self._unproven and client.session.is_greeted:
                if self._current:
                    self._drop(self._current, "another daemon has taken over")
                self._unproven.remove(client)
                self._current = client
                log.info("serving %s", client.peer)

    def _accept(self) -> None:
        try:
            connection, peer = self._listener.accept()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setblocking(False)
            if self._tls:
                connection = self._tls.wrap_socket(connection, server_side=True, do_handshake_on_connect=False)
        except OSError as error:
            log.warning("cannot accept a connection: %s", error)
            return
        if len(self._unproven) == MAX_UNPROVEN:
            self._drop(self._unproven[0], "too many connections have yet to say HELLO")
        session = Session(self._control, self._secret, self._frozen_seconds)
        self._unproven.append(Client(connection, f"{peer[0]}:{peer[1]}", session))

    def _drop(self, client: Client, cause: object) -> None:
        log.info("dropping %s: %s", client.peer, cause)
        client.session.close()
        client.connection.close()
        if client is self._current:
            self._current = None
        else:
            self._unproven.remove(client)
