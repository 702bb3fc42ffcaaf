"""A WFDB record that can be opened at any moment while it is written, and after a kill."""

import contextlib
import functools
import math
import os
import time
from collections.abc import Iterator
from io import FileIO
from pathlib import Path

import numpy as np

from flowecg import Samples, Signal
from flowecg_io.files.formats.wfdb.exact import EXACT_SUFFIX, EXACT_TYPE, Note
from flowecg_io.signal_sink.spool import blocks_in
from flowecg_io.signal_sink.wfdb_writer import (
    fitting_gains,
    record_line,
    replace_text,
    signal_lines,
)

_BITS = 32
_STORED = np.dtype("<i4")
_HIGHEST, _MISSING = 2**31 - 1, -(2**31)
_HEADROOM = 100.0
_SYNC_PERIOD_S = 1.0
_GAINS_PER_MV = (1e3, 1e6)
_OTHER_GAINS = (0.1, 1e15)
"""The lowest gains keep one garbled value from coarsening all the others."""


class GrowingRecord:
    """The header states no length until `close`, so a reader takes all that the file holds.

    WFDB has only integers. From the first value that they do not hold exactly, all values are
    also kept as doubles. If a value exceeds the range, the integers are written again with a lower
    gain, to another file, since a reader may have the header of the earlier one.
    """

    def __init__(self, header: Path, opening: Signal, note: Note, suffix: str = ".dat") -> None:
        self.fs, self.channels, self.unit = opening.fs, opening.channels, opening.unit
        self.length = 0
        self._header, self._note, self._suffix = header, note, suffix
        self._gain_range = _GAINS_PER_MV if self.unit == "mV" else _OTHER_GAINS
        self._gains = np.full(len(self.channels), np.inf)
        self._integers: _Integers | None = None
        self._exact: FileIO | None = None
        self._rewrites = 0
        self._sync = Syncer()

    def write(self, data: Samples) -> None:
        # A second at a time, so that a full disk costs no more of a long chunk.
        rows = math.ceil(self.fs)
        for first in range(0, len(data), rows):
            self._add(data[first : first + rows])
        self._sync(*self._files)

    def _add(self, data: Samples) -> None:
        if self._integers is None:
            self._gains = self._gains_for(data)
            self._integers = _Integers(self._header.with_suffix(self._suffix))
        digital = np.rint(data * self._gains)
        fits = not (np.abs(digital) > _HIGHEST).any()
        if self._exact is None and not (fits and _is_same(digital / self._gains, data)):
            self._exact = self._begin_exact()
        if not fits and (gains := self._gains_for(data)).tolist() != self._gains.tolist():
            self._rewrite(gains)
            digital = np.rint(data * gains)
        if self._exact:
            append(self._exact, data.astype(EXACT_TYPE, copy=False).tobytes())
        self._integers.add(digital)
        is_first, self.length = not self.length, self.length + len(data)
        if is_first:  # wfdb refuses a record without samples.
            self._write_header()

    def close(self) -> None:
        for file in self._files:
            file.close()
        if self.length:
            with contextlib.suppress(OSError):  # On a full disk, the open-ended header serves.
                self._write_header(is_final=True)

    @functools.cached_property
    def extremes(self) -> Samples:
        """As a `Spool` gives them, once the record is closed."""
        seen = np.full((2, len(self.channels)), np.nan)
        for block in self.blocks():
            rows = np.concatenate([seen, block])
            seen = np.stack([np.fmin.reduce(rows), np.fmax.reduce(rows)])
        return np.where(np.isnan(seen), 0.0, seen)

    def blocks(self, multiple: int = 1) -> Iterator[Samples]:
        """The exact samples again; each block but the last is a whole `multiple` of rows."""
        shape = self.length, len(self.channels)
        if self._exact:
            yield from blocks_in(Path(self._exact.name), EXACT_TYPE, shape, multiple)
        elif self._integers:
            for block in blocks_in(self._integers.path, _STORED, shape, multiple):
                yield np.where(block == _MISSING, np.nan, block / self._gains)

    def delete(self) -> None:
        """Removes the samples, but not the header."""
        for file in self._files:
            Path(file.name).unlink()

    @property
    def _files(self) -> list[FileIO]:
        return [
            each for each in (self._exact, self._integers.file if self._integers else None) if each
        ]

    def _gains_for(self, data: Samples) -> Samples:
        peaks = np.nan_to_num(np.fmax.reduce(np.abs(data)))
        roomy = fitting_gains(np.where(peaks > 0, peaks, 1.0), _BITS) / _HEADROOM
        # Whole counts stay whole if they fit at all.
        wanted = np.maximum(roomy, np.minimum(fitting_gains(peaks, _BITS), 1.0))
        return np.asarray(np.minimum(np.clip(wanted, *self._gain_range), self._gains))

    def _begin_exact(self) -> FileIO:
        file = FileIO(self._header.with_suffix(EXACT_SUFFIX), "w")
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(file.close)
            for block in self.blocks():
                append(file, block.astype(EXACT_TYPE, copy=False).tobytes())
            on_failure.pop_all()
        return file

    def _rewrite(self, gains: Samples) -> None:
        assert self._integers is not None
        self._rewrites += 1
        before = self._integers, self._gains
        unused = _Integers(self._header.with_suffix(f"{self._suffix}{self._rewrites}"))
        try:
            for block in self.blocks():
                unused.add(np.rint(block * gains))
            self._integers, self._gains = unused, gains
            self._write_header()
            unused = before[0]
        except BaseException:
            self._integers, self._gains = before
            raise
        finally:
            unused.file.close()
            unused.path.unlink()

    def _write_header(self, *, is_final: bool = False) -> None:
        assert self._integers is not None
        ending = (self.length, self._note.start_time) if is_final else ()
        stored = self._integers
        lines = [
            record_line(self._header.stem, len(self.channels), self.fs, *ending),
            *signal_lines(stored.path, self, _BITS, self._gains, stored.firsts, stored.totals),
            self._note.line(),
        ]
        replace_text(self._header, lines)


class _Integers:
    """A signal file, with each channel's first value and sum."""

    def __init__(self, path: Path) -> None:
        self.path, self.file = path, FileIO(path, "w")
        self.firsts = self.totals = np.zeros(0, np.int64)

    def add(self, digital: Samples) -> None:
        stored = np.where(np.abs(digital) <= _HIGHEST, digital, _MISSING).astype(_STORED)
        append(self.file, stored.tobytes())
        if not len(self.firsts):
            self.firsts, self.totals = (
                stored[0].astype(np.int64),
                np.zeros_like(stored[0], np.int64),
            )
        self.totals += stored.sum(axis=0, dtype=np.int64)


class Syncer:
    """Has the system write files to the disk once a second, in case the power is cut."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _SYNC_PERIOD_S

    def __call__(self, *files: FileIO) -> None:
        if time.monotonic() >= self._due:
            for file in files:
                os.fsync(file.fileno())
            self._due = time.monotonic() + _SYNC_PERIOD_S


def append(file: FileIO, content: bytes) -> None:
    """A disk that fills takes a part of what is written, and refuses only the next write."""
    while content:
        content = content[file.write(content) :]


def _is_same(one: Samples, other: Samples) -> bool:
    return bool(((one == other) | np.isnan(other)).all())
