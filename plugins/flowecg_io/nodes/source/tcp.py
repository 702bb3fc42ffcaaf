"""The node `source.tcp`."""

import contextlib
import functools
import math
import os
import select
import socket
import time
from typing import Annotated, Any

from pydantic import Field

from flowecg import InputError
from flowecg_io.live.base import WAKE_S, LineSettings, WaitSettings
from flowecg_io.live.lines import READ_BYTES, LineSource, Packets

_CONNECT_S = 3.0
_YIELD_AFTER_S = 2.0
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}


class TcpSource(LineSource, name="source.tcp"):
    """Reads a line of text per sample over TCP, as the listener or as the caller."""

    class Settings(LineSettings, WaitSettings):
        port: Annotated[int, Field(ge=1, le=65535)]
        """The port to listen on or to call."""
        host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
        """The address to listen on or to call. With 0.0.0.0, anyone on the network can send."""
        listen: bool = True
        """Whether to wait for the device to call. If false, flowecg calls the device."""

    def packets(self) -> Packets:
        with contextlib.ExitStack() as stack:
            listener = stack.enter_context(self._listen()) if self.settings.listen else None
            yield from self.reconnecting(
                functools.partial(_accept, listener) if listener else self._call,
                functools.partial(self._receive, listener=listener),
                f"the connection {'on' if listener else 'to'} {self._address}",
                "Start the sender first, or check host and port.",
                math.inf if listener else self.patience_s,
            )

    @property
    def _address(self) -> str:
        return f"{self.settings.host}:{self.settings.port}"

    def _listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.settings.host else socket.AF_INET
        try:
            listener = socket.create_server((self.settings.host, self.settings.port), family=family)
        except (OSError, UnicodeError, TypeError) as error:
            raise InputError(
                f"cannot listen on {self._address} ({error}). Choose another port, or, to call a "
                f"device that listens there, add --set {self.id}.listen=false."
            ) from error
        listener.settimeout(WAKE_S)
        return listener

    def _call(self) -> socket.socket:
        """Tries each of the host's addresses, IPv4 first."""
        found = socket.getaddrinfo(self.settings.host, self.settings.port, type=socket.SOCK_STREAM)
        *others, last = sorted(found, key=lambda each: each[0] != socket.AF_INET)
        for family, kind, _, _, address in others:
            with contextlib.suppress(OSError):
                return self._connect(family, kind, address)
        return self._connect(last[0], last[1], last[4])

    def _connect(self, family: int, kind: int, address: tuple[Any, ...]) -> socket.socket:
        """Connects without blocking, so that Ctrl-C is seen meanwhile."""
        with contextlib.ExitStack() as stack:
            connection = stack.enter_context(socket.socket(family, kind))
            connection.setblocking(False)
            with contextlib.suppress(BlockingIOError):
                connection.connect(address)
            for _attempt in self.attempts(_CONNECT_S):
                if any(select.select([], [connection], [connection], WAKE_S)):
                    if code := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                        raise OSError(code, os.strerror(code))
                    stack.pop_all()
                    return connection
        raise TimeoutError("no answer")

    def _receive(self, connection: socket.socket, listener: socket.socket | None) -> Packets:
        with connection:
            yield from self._until_lost(connection, listener)

    def _until_lost(self, connection: socket.socket, listener: socket.socket | None) -> Packets:
        _keep_alive(connection)
        connection.settimeout(WAKE_S)
        heard_at = time.monotonic()
        while not self.stopped:
            try:
                data = connection.recv(READ_BYTES)
            except TimeoutError as error:
                # A device that restarts calls again, and never closes its old connection.
                is_silent = time.monotonic() - heard_at > _YIELD_AFTER_S
                is_replaced = is_silent and listener and select.select([listener], [], [], 0)[0]
                if error.errno or is_replaced:
                    return
                yield b""
                continue
            except OSError:
                return
            if not data:
                return
            heard_at = time.monotonic()
            yield data


def _accept(listener: socket.socket) -> socket.socket:
    try:
        return listener.accept()[0]
    except TimeoutError:
        raise TimeoutError("no sender has called") from None


def _keep_alive(connection: socket.socket) -> None:
    """Lets the system notice a peer that vanished without a word."""
    with contextlib.suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
