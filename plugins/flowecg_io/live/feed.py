"""One connection, served by a thread of its own, for libraries that call back."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple

from .base import WAKE_S

_MOST_BYTES = 1 << 25
_BYTES_PER_MESSAGE = 128  # About the memory of an empty one.
_CLOSING_S = 1.0
_GATHER_S = 0.02

now = time.monotonic


class Message(NamedTuple):
    arrived_at: float
    """Taken as it arrives, so that a slow analysis does not look like a silent sender."""
    data: bytes


class Feed:
    """`serve` connects, sets `is_open`, and calls `put` until `closing` is set or it is cut off."""

    def __init__(self, serve: Callable[["Feed"], None], stop: threading.Event) -> None:
        """Returns once the connection is open, or raises what `serve` raised."""
        self.is_open, self.closing = threading.Event(), threading.Event()
        self._stop = stop
        self._waiting: deque[Message] = deque()
        self._put_bytes = self._taken_bytes = 0
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, args=(serve,), daemon=True)
        self._thread.start()
        try:
            while not self.is_open.wait(_GATHER_S) and not stop.is_set():
                if not self._thread.is_alive() and not self.is_open.is_set():
                    raise self._failure or ConnectionError("the connection was closed")
        except BaseException:
            self.closing.set()
            raise

    def put(self, data: bytes) -> None:
        """If too much is waiting, the connection is given up, so that the loss becomes a gap."""
        if self._put_bytes - self._taken_bytes > _MOST_BYTES or self._stop.is_set():
            self.closing.set()
        if not self.closing.is_set():
            self._put_bytes += len(data) + _BYTES_PER_MESSAGE
            self._waiting.append(Message(now(), data))

    def batches(self) -> Generator[list[Message], None, None]:
        """What has arrived, if only nothing, until the connection or the run ends."""
        try:
            is_over = False
            while not is_over:
                is_over = self._stop.is_set() or not self._thread.is_alive()
                batch = [self._waiting.popleft() for _ in range(len(self._waiting))]
                self._taken_bytes += sum(len(each.data) + _BYTES_PER_MESSAGE for each in batch)
                yield batch
                if not (batch or is_over):
                    self._stop.wait(WAKE_S / 2)
            if self._failure and not isinstance(self._failure, OSError):
                raise self._failure
        finally:
            self.closing.set()
            self._thread.join(_CLOSING_S)

    def _run(self, serve: Callable[["Feed"], None]) -> None:
        try:
            serve(self)
        except Exception as error:
            self._failure = error
