"""What the sources for devices share: waiting, and the count of what was lost."""

import time
from collections.abc import Iterable, Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from flowecg import NodeSettings, Samples, Signal, SignalSettings, Source

from ..files.selection import Selection
from ..files.text.settings import TextSettings

WAKE_S = 0.1
"""The longest that a source waits before it looks whether it should stop."""
_STALL_S = 1.5


class LineSettings(TextSettings, SignalSettings):
    """The settings of a source that receives text."""


class WaitSettings(NodeSettings):
    timeout_s: Annotated[float, Field(ge=0, le=86400)] = 5.0
    """How long to wait for a sender that has gone before the stream ends; 0 ends it at once."""


class DeviceSource(Source):
    live = True

    def start(self) -> None:
        self._in_gap = False
        self._newest: tuple[Signal, float] | None = None
        self._gaps = self._missing = self._reconnections = 0
        self.summarise(gaps=0, missing_s=0.0, reconnections=0)

    @property
    def stopped(self) -> bool:
        return self.context.stop.is_set()

    def attempts(self, timeout_s: float) -> Iterator[None]:
        """Yields at once, then once per wake until the time is up or the run is stopped."""
        deadline = time.monotonic() + timeout_s
        while not self.stopped:
            began = time.monotonic()
            yield
            if time.monotonic() >= deadline:
                return
            self.context.stop.wait(max(began + WAKE_S - time.monotonic(), 0.0))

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

    def stall(self) -> Iterator[Signal]:
        """Call it while waiting. One empty chunk in a silence has the run analyse what it holds."""
        if self._newest and time.monotonic() - self._newest[1] >= _STALL_S:
            (chunk, _), self._newest = self._newest, None
            yield chunk.empty()

    def _count_gaps(self, chunk: Signal) -> None:
        missing = np.isnan(chunk.data.sum(axis=1))
        self._gaps += int((missing & np.diff(missing, prepend=self._in_gap)).sum())
        self._missing += int(missing.sum())
        self._in_gap = bool(missing[-1])
        self.summarise(gaps=self._gaps, missing_s=self._missing / chunk.fs)
