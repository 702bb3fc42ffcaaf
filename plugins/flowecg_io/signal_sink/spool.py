"""Samples kept on disk until their range is known, so that no integer format clips them."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from flowecg import Samples, Signal

BLOCK_VALUES = 1 << 17
_STORED = np.dtype("<f8")


class Spooled(Protocol):
    """Samples on disk, from which a file of integers is made."""

    fs: float
    channels: tuple[str, ...]
    unit: str
    length: int

    @property
    def extremes(self) -> Samples: ...

    def blocks(self, multiple: int = 1) -> Iterator[Samples]: ...


class Spool:
    """A file of raw doubles, with each channel's lowest and highest value."""

    def __init__(self, path: Path, opening: Signal) -> None:
        self.fs, self.channels, self.unit = opening.fs, opening.channels, opening.unit
        self.length = 0
        self._path = path
        self._file = path.open("wb")
        self._extremes = np.full((2, len(self.channels)), np.nan)

    @property
    def extremes(self) -> Samples:
        """A row of lowest values and a row of highest; zeros for a channel that is all gap."""
        return np.where(np.isnan(self._extremes), 0.0, self._extremes)

    def write(self, data: Samples) -> None:
        self._file.write(data.astype(_STORED, copy=False).tobytes())
        self.length += len(data)
        seen = np.concatenate([self._extremes, data])
        self._extremes = np.stack([np.fmin.reduce(seen), np.fmax.reduce(seen)])

    def close(self) -> None:
        self._file.close()

    def blocks(self, multiple: int = 1) -> Iterator[Samples]:
        """The samples again; each block but the last is a whole `multiple` of rows."""
        return blocks_in(self._path, _STORED, (self.length, len(self.channels)), multiple)

    def delete(self) -> None:
        self._path.unlink()


def blocks_in(
    path: Path, stored: np.dtype[Any], shape: tuple[int, int], multiple: int
) -> Iterator[NDArray[Any]]:
    """The rows of a raw file, without any part of a row that a failed write has left after them."""
    length, width = shape
    rows = max(BLOCK_VALUES // (width * multiple), 1) * multiple
    with path.open("rb") as file:
        for first in range(0, length, rows):
            raw = file.read(min(rows, length - first) * width * stored.itemsize)
            yield np.frombuffer(raw, stored).reshape(-1, width)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a file to write, which then takes the place of `path` in one step."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
