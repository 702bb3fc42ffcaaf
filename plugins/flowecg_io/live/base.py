"""What the sources for devices share: waiting, and the count of what was lost."""

import logging
import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from flowecg import Beats, InputError, NodeSettings, Samples, Signal, SignalSettings, Source

from ..files.limits import GapFiller
from ..files.selection import Selection
from ..files.text.settings import TextSettings

WAKE_S = 0.1
"""The longest that a source waits before it looks whether it should stop."""
_STALL_S = 1.5
_BLOCK_VALUES = 1 << 16

Connection = TypeVar("Connection")
Packet = TypeVar("Packet")
Timeout = Annotated[float, Field(ge=0, le=86400)] | None


class LineSettings(TextSettings, SignalSettings):
    """The settings of a source that receives text."""


class WaitSettings(NodeSettings):
    timeout_s: Timeout = 5.0
    """How long to wait for a sender that has gone before the stream ends; 0 ends it at once.
    With null, it waits for ever, also at the start."""


class PatientSettings(WaitSettings):
    timeout_s: Timeout = None
    """How long to wait for a sender that has gone before the stream ends; null for ever."""


class LiveGaps(GapFiller):
    """A gap may last as long as the sender was silent, and a day more."""

    def __init__(self, fs: float, width: int) -> None:
        super().__init__(fs, width, max(_BLOCK_VALUES // width, 1), endless=True)
        self._silent_s = 0.0

    def allow(self, silent_s: float) -> None:
        self._silent_s = silent_s

    def admit(self, samples: float) -> None:
        super().admit(max(samples - self._silent_s * self.fs, 0))


class DeviceSource(Source):
    live = True

    def start(self) -> None:
        self._in_gap = False
        self._newest: tuple[Signal | Beats, float] | None = None
        self._gaps = self._missing = self._reconnections = 0
        self.summarise(gaps=0, missing_s=0.0, reconnections=0)

    @property
    def stopped(self) -> bool:
        return self.context.stop.is_set()

    @property
    def patience_s(self) -> float:
        timeout_s: float | None = getattr(self.settings, "timeout_s", 0.0)
        return math.inf if timeout_s is None else timeout_s

    def say(self, news: str) -> None:
        """Unlike a warning, it is told each time, and is not kept."""
        if not self.context.journal.quiet:
            shown = "".join(filter(str.isprintable, news))  # A device chooses its own name.
            logging.getLogger("flowecg").warning("%s: %s", self.id, shown)

    def attempts(self, timeout_s: float, period_s: float = WAKE_S) -> Iterator[None]:
        """Yields at once, then once per period until the time is up or the run is stopped."""
        deadline = time.monotonic() + timeout_s
        while not self.stopped:
            began = time.monotonic()
            yield
            if time.monotonic() >= deadline:
                return
            self.context.stop.wait(max(began + period_s - time.monotonic(), 0.0))

    def reconnecting(
        self,
        connect: Callable[[], Connection],
        receive: Callable[[Connection], Iterator[Packet]],
        what: str,
        advice: str,
        first_s: float,
        period_s: float = WAKE_S,
    ) -> Generator[Packet | bytes | None, None, None]:
        """What each connection brings, until `timeout_s` passes without one.

        `connect` raises `OSError` while the device is away, and the first may take `first_s`.
        Empty bytes stand for a wait, and None for a new connection after a lost one.
        """
        connection, failure = self._connection(connect, what, first_s, period_s)
        if connection is None and not self.stopped:
            raise InputError(f"cannot open {what} ({failure}). {advice}")
        while connection is not None:
            yield from receive(connection)
            if not self.patience_s or self.context.stop.wait(WAKE_S):
                break
            self.hasten_stall()
            yield b""
            connection, _ = self._connection(connect, what, self.patience_s, period_s)
            if connection is not None:
                yield None
        self.note_loss(what)

    def note_loss(self, what: str) -> None:
        if not self.stopped:
            self.record(
                ended=f"{what} was gone for {self.patience_s:g} s. To wait for ever, add --set "
                f"{self.id}.timeout_s=null"
            )

    def _connection(
        self, connect: Callable[[], Connection], what: str, timeout_s: float, period_s: float
    ) -> tuple[Connection | None, str | None]:
        failure = None
        for _ in self.attempts(timeout_s, period_s):
            try:
                return connect(), None
            except (OSError, UnicodeError) as error:
                if failure is None and timeout_s:
                    self.say(f"waiting for {what} ({error}).")
                failure = str(error)
        return None, failure

    def count_reconnection(self) -> None:
        self._reconnections += 1
        self.summarise(reconnections=self._reconnections)
        self.warn("the connection was lost and has come back; the time between is a gap.")

    def chunks(self, blocks: Iterable[Samples], chosen: Selection) -> Iterator[Signal]:
        fs = chosen.required_fs()
        for block in filter(len, blocks):
            chunk = self.signal(chosen.scaled(block), fs, chosen.names, chosen.unit, chosen.further)
            if chunk.has_gaps:
                self._count_gaps(chunk)
            else:
                self._in_gap = False
            self._newest = chunk, time.monotonic()
            yield chunk

    def stall(self) -> Iterator[Any]:
        """Call it while waiting. One empty chunk in a silence has the run analyse what it holds."""
        if self._newest and time.monotonic() - self._newest[1] >= _STALL_S:
            (chunk, _), self._newest = self._newest, None
            yield chunk.empty()

    def hasten_stall(self) -> None:
        """After a loss, `stall` need not wait, and may not be called while connecting."""
        self._newest = self._newest and (self._newest[0], -math.inf)

    def _count_gaps(self, chunk: Signal) -> None:
        missing = np.isnan(chunk.data.sum(axis=1))
        self._gaps += int((missing & np.diff(missing, prepend=self._in_gap)).sum())
        self._missing += int(missing.sum())
        self._in_gap = bool(missing[-1])
        self.summarise(gaps=self._gaps, missing_s=self._missing / chunk.fs)
