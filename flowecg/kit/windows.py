"""Fixed windows over one or more streams."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from flowecg.kit.buffers import EventBuffer, SignalBuffer, buffer_for
from flowecg.kit.payloads import Events, Indices, Payload


@dataclass(frozen=True)
class Window:
    """One window, from `start` up to `end`. The last of a stream may be short."""

    start: int
    end: int
    chunks: tuple[Any, ...]
    """Each stream, in the order given to `add`, cut to the window and its margins."""


@dataclass(frozen=True)
class WindowBatch:
    """Consecutive windows at once, for a kernel that loops over them."""

    starts: Indices
    ends: Indices
    chunks: tuple[Any, ...]
    """Each stream, cut to cover all the windows and their margins."""


class Windower:
    """Cuts streams into windows of `length_s`, one every `step_s`, whatever the chunk size.

    Windows are counted in samples at `fs`, the first stream's rate; other streams may have their
    own. Margins stop at the ends of the stream. The look-ahead is `length_s + after_s`.
    """

    def __init__(
        self,
        fs: float,
        length_s: float,
        *,
        step_s: float | None = None,
        before_s: float = 0.0,
        after_s: float = 0.0,
    ) -> None:
        self._fs = fs
        self._length = max(length_s * fs, 1.0)
        self._step = max((step_s or length_s) * fs, 1.0)
        self._before = math.ceil(before_s * fs)
        self._after = math.ceil(after_s * fs)
        self._buffers: list[Any] = []
        self._index = 0
        self._known = 0.0
        self._stream_end = math.inf

    @staticmethod
    def end_s(time_s: float, length_s: float) -> float:
        """The end of the window that holds a time, where windows do not overlap."""
        return math.ceil(time_s / length_s - 1e-9) * length_s

    def add(self, *chunks: Payload) -> None:
        """Add the next chunk of each stream, always in the same order."""
        for buffer, chunk in zip(self._buffers, chunks, strict=False):
            buffer.drop_before(self._at_rate(self._start(self._index) - self._before, buffer))
            buffer.add(chunk)
        self._buffers = self._buffers or [buffer_for(chunk) for chunk in chunks]
        self._known = min(
            math.inf if chunk.last else chunk.until * (self._fs / chunk.fs) for chunk in chunks
        )
        first = self._buffers[0].newest
        if first.last:
            overhangs = isinstance(first, Events) and len(first) > 0
            self._stream_end = max(first.until, int(first.positions[-1]) + 1 if overhangs else 0)

    @property
    def ready(self) -> bool:
        """Whether the next window is complete."""
        return self._is_ready(self._index)

    @property
    def until(self) -> int:
        """The start of the next window: the `until` of results made from those taken so far."""
        return int(min(self._start(self._index), self._stream_end))

    def take(self) -> Window:
        """The next window, which must be `ready`."""
        start, end = self._start(self._index), self._end(self._index)
        self._index += 1
        return Window(start, end, self._cut(start - self._before, end + self._after))

    def __iter__(self) -> Iterator[Window]:
        while self.ready:
            yield self.take()

    def take_all(self) -> WindowBatch:
        """Every window that is ready; there may be none."""
        horizon = min(self._known, self._stream_end)
        count = max(int((horizon - self._after - self._length) / self._step) - 1 - self._index, 0)
        while self._is_ready(self._index + count):
            count += 1
        indices = self._index + np.arange(count)
        starts = np.floor(indices * self._step + 0.5).astype(np.int64)
        ends = np.floor((indices + self._length / self._step) * self._step + 0.5)
        ends = np.minimum(ends, self._stream_end).astype(np.int64)
        self._index += count
        reach = (starts[0] - self._before, ends[-1] + self._after) if count else (0, 0)
        return WindowBatch(starts, ends, self._cut(*reach))

    def _start(self, index: int) -> int:
        return math.floor(index * self._step + 0.5)

    def _end(self, index: int) -> int:
        # Written so that, without overlap, it rounds exactly as the next window's start does.
        end = math.floor((index + self._length / self._step) * self._step + 0.5)
        return int(min(end, self._stream_end))

    def _is_ready(self, index: int) -> bool:
        covered = max(self._start(index), self._end(index - 1) if index else 0)
        return covered < self._stream_end and self._end(index) + self._after <= self._known

    def _at_rate(self, sample: int, buffer: SignalBuffer | EventBuffer) -> int:
        return math.floor(int(sample) * (buffer.newest.fs / self._fs))

    def _cut(self, start: int, end: int) -> tuple[Payload, ...]:
        return tuple(
            buffer.between(self._at_rate(start, buffer), self._at_rate(end, buffer))
            for buffer in self._buffers
        )
