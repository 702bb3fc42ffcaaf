"""A signal on disk, with a min-max pyramid, so that any stretch is read at a screen's cost."""

import contextlib
import math
import os
import tempfile
import threading
from collections.abc import Sequence
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowecg.kit.payloads import Indices, Signal
from flowecg.viewer.leads.traces import Trace, Values, extents, thinned

_HALVINGS = 3
_FACTOR = 2**_HALVINGS
"""Each level has one row for so many of the level below."""
_LEVELS = 7
_MOST_EXTENT_CHUNKS = 64
_BLOCK_SAMPLES = 1 << 18


class _Bounds(NamedTuple):
    """Minima and maxima, as (channels, rows)."""

    low: Values
    high: Values


class SignalStore:
    """One thread appends while others read. The files have no name, so a kill leaves none."""

    def __init__(self, first: Signal) -> None:
        self.fs, self.channels, self.unit = first.fs, first.channels, first.unit
        self.samples = 0
        self._lock = threading.Lock()
        with contextlib.ExitStack() as files:
            self._levels: list[IO[bytes]] = [
                files.enter_context(tempfile.TemporaryFile()) for _ in range(_LEVELS)
            ]
            self._files = files.pop_all()
        nothing = np.empty((len(self.channels), 0), np.float32)
        self._left_over = [_Bounds(nothing, nothing)] * _LEVELS
        self._extents: list[NDArray[np.float64]] = []
        self.append(first)

    def append(self, chunk: Signal) -> None:
        with np.errstate(over="ignore"):
            rows = chunk.data.astype(np.float32)
        self._write(0, rows)
        columns = np.ascontiguousarray(rows.T)
        self._reduce(_Bounds(columns, columns), last=False)
        if len(self._extents) < _MOST_EXTENT_CHUNKS:
            self._extents.append(extents(chunk.data, chunk.fs))
        self.samples += len(chunk)

    def finish(self) -> None:
        """Write the last, shorter row of each level."""
        nothing = np.empty((len(self.channels), 0), np.float32)
        self._reduce(_Bounds(nothing, nothing), last=True)

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError):  # On a full disk, closing fails too.
            self._files.close()

    def extents(self) -> NDArray[np.float64]:
        """The `extents` of the leads over the first part of the record."""
        return np.median(self._extents, axis=0)

    def traces(
        self, channels: Sequence[int], start: float, end: float, columns: int
    ) -> list[Trace]:
        """The stretch in about `columns` steps: the samples themselves, or their envelope."""
        per_column = max((end - start) / columns, 1)
        level = min(int(math.log(max(per_column / 2, 1), _FACTOR)), _LEVELS - 1)
        rows_per_step = round(per_column / _FACTOR**level)
        step = rows_per_step * _FACTOR**level
        # Steps lie on a fixed grid, so that the trace does not shimmer as it scrolls.
        first, last = max(int(start // step) - 1, 0), max(int(end // step) + 2, 0)
        rows = self._read(level, first * rows_per_step, last * rows_per_step)
        return [
            thinned(rows[:, :, channel], first * step, _FACTOR**level, rows_per_step)
            for channel in channels
        ]

    def values(self, channel: int, start: int, end: int) -> Values:
        return self._read(0, start, end)[:, 0, channel]

    def at(self, channel: int, positions: Indices) -> Values:
        """The values at each row of positions; NaN outside. Both the rows and each row ascend."""
        found = np.full(positions.shape, np.nan, np.float32)
        blocks = positions[:, 0] // _BLOCK_SAMPLES
        for rows in np.split(np.arange(len(blocks)), np.flatnonzero(np.diff(blocks)) + 1):
            first, last = max(positions[rows[0], 0], 0), max(positions[rows[-1], -1], 0)
            values = np.append(self.values(channel, first, last + 1), np.nan)
            found[rows] = values[np.clip(positions[rows] - first, -1, len(values) - 1)]
        return found

    def _reduce(self, bounds: _Bounds, *, last: bool) -> None:
        for level in range(1, _LEVELS):
            low, high = map(np.hstack, zip(self._left_over[level], bounds, strict=True))
            if last:
                padding = (0, 0), (0, -low.shape[1] % _FACTOR)
                low, high = (np.pad(each, padding, constant_values=np.nan) for each in (low, high))
            whole = low.shape[1] // _FACTOR * _FACTOR
            self._left_over[level] = _Bounds(low[:, whole:].copy(), high[:, whole:].copy())
            low, high = low[:, :whole], high[:, :whole]
            for _ in range(_HALVINGS):
                low = np.fmin(low[:, ::2], low[:, 1::2])
                high = np.fmax(high[:, ::2], high[:, 1::2])
            bounds = _Bounds(low, high)
            self._write(level, np.stack([low.T, high.T], axis=1))

    def _write(self, level: int, rows: Values) -> None:
        with self._lock:
            self._levels[level].seek(0, os.SEEK_END)
            self._levels[level].write(rows.tobytes())

    def _read(self, level: int, first: int, last: int) -> Values:
        """Rows as (rows, 1 or 2, channels). Not memory-mapped, which would count as memory."""
        shape = 2 if level else 1, len(self.channels)
        row_bytes = 4 * math.prod(shape)
        with self._lock:
            file = self._levels[level]
            count = file.seek(0, os.SEEK_END) // row_bytes
            first, last = min(first, count), min(last, count)
            file.seek(first * row_bytes)
            content = file.read((last - first) * row_bytes)
        return np.frombuffer(content, np.float32).reshape(-1, *shape)
