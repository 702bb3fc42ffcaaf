"""What flows between nodes: read-only chunks of signal, or of rows held as columns."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flowecg.kit.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

Samples = NDArray[np.float64]
Indices = NDArray[np.int64]
Column = NDArray[Any]
Chunk = TypeVar("Chunk")

BEAT_LABELS = ("N", "S", "V", "F", "P", "Q")
"""Normal, supraventricular, ventricular, fusion, paced and unreadable."""
LABEL_COLOURS = {
    "N": "#44546a",
    "S": "#0a84d0",
    "V": "#d1242f",
    "F": "#c46a00",
    "P": "#8a3ffc",
    "Q": "#8a939c",
}
"""The colour of each label in plots, reports and the viewer."""
PAYLOAD_KINDS: dict[str, type[Signal] | type[Events]] = {}
"""Every payload type that has a `kind` of its own, those of plugins included."""

_POSITION_COLUMNS = frozenset({"sample", "start", "end"})


def _register(payload: type[Signal] | type[Events]) -> None:
    earlier = PAYLOAD_KINDS.get(payload.kind)
    if "kind" in vars(payload) and not (earlier and earlier.__module__.startswith("flowecg.")):
        PAYLOAD_KINDS[payload.kind] = payload


def _read_only(array: Column) -> Column:
    if not array.flags.writeable:
        return array
    view = array.view()
    view.setflags(write=False)
    return view


def _shallow_copy(chunk: Chunk) -> Chunk:
    """What `copy.copy` does, several times as fast."""
    twin = object.__new__(type(chunk))
    attributes, slots = cast(Any, chunk.__getstate__())
    for name, value in (slots | attributes if attributes else slots).items():
        setattr(twin, name, value)
    return twin


class Signal:
    """A stretch of evenly sampled channels. A gap is NaN.

    `data` is (samples, channels) and `start` is the index of its first row in the stream.
    """

    kind: ClassVar[str] = "signal"
    __slots__ = ("_has_gaps", "channels", "data", "fs", "last", "start", "unit")

    def __init_subclass__(cls) -> None:
        _register(cls)

    def __init__(
        self,
        data: ArrayLike,
        fs: float,
        *,
        start: int = 0,
        channels: Sequence[str] | None = None,
        unit: str = "unknown",
        last: bool = False,
    ) -> None:
        array = np.ascontiguousarray(data, dtype=np.float64)
        self.data: Samples = _read_only(array[:, None] if array.ndim == 1 else array)
        width = self.data.shape[-1]
        self.channels = tuple(map(str, range(width)) if channels is None else channels)
        if self.data.ndim != 2 or len(self.channels) != width:
            raise ValueError(f"data of shape {array.shape} does not fit channels {self.channels}")
        self.fs = float(fs)
        self.start = int(start)
        self.unit = unit
        self.last = last
        self._has_gaps: bool | None = None

    def __copy__(self) -> Self:
        return _shallow_copy(self)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return f"Signal({self.start}:{self.end} at {self.fs:g} Hz, {self.channels}, {self.unit})"

    @property
    def end(self) -> int:
        """The index after the last sample."""
        return self.start + len(self.data)

    @property
    def until(self) -> int:
        """The stream is complete before this index."""
        return self.start + len(self.data)

    @property
    def has_gaps(self) -> bool:
        """Whether any sample is not finite. Worked out once per chunk."""
        if self._has_gaps is None:
            # Memory is read quickest in two streams, and einsum is silent about infinities.
            values, half = self.data.reshape(-1), (self.data.size + 1) // 2
            is_sum_finite = math.isfinite(np.einsum("i,i->", values[:half], values[-half:]))
            self._has_gaps = not (is_sum_finite or np.isfinite(self.data).all())
        return self._has_gaps

    def lead(self, index: int = 0) -> Samples:
        """One channel, contiguous and read-only."""
        return _read_only(np.ascontiguousarray(self.data[:, index]))

    def with_data(
        self, data: ArrayLike, *, start: int | None = None, channels: Sequence[str] | None = None
    ) -> Signal:
        """Other samples at the same rate and unit. A node that holds some back gives `start`."""
        return Signal(
            data,
            self.fs,
            start=self.start if start is None else start,
            channels=self.channels if channels is None else channels,
            unit=self.unit,
            last=self.last,
        )

    def select(self, indices: Sequence[int]) -> Signal:
        """Only the given channels."""
        if list(indices) == list(range(len(self.channels))):
            return self
        names = [self.channels[index] for index in indices]
        return self.with_data(self.data.take(indices, axis=1), channels=names)

    def between(self, start: int, end: int) -> Signal:
        """The samples of this chunk from `start` up to `end`, without a copy."""
        start = min(max(start, self.start), self.end)
        end = max(end, start)
        part = self._with_rows(self.data[start - self.start : end - self.start], start)
        part.last = self.last and end >= self.end
        return part

    def empty(self) -> Signal:
        """A chunk of no samples that follows this one."""
        return self.with_data(np.empty((0, len(self.channels))), start=self.end)

    def shifted(self, samples: int) -> Signal:
        """The same samples, later in time."""
        moved = copy.copy(self)
        moved.start += samples
        return moved

    @staticmethod
    def concat(chunks: Sequence[Signal]) -> Signal:
        """Consecutive chunks as one."""
        filled = [chunk.data for chunk in chunks if len(chunk.data)] or [chunks[-1].data]
        data = filled[0] if len(filled) == 1 else np.concatenate(filled)
        whole = chunks[-1]._with_rows(data, chunks[0].start)
        if all(chunk._has_gaps is False for chunk in chunks):
            whole._has_gaps = False
        return whole

    def to_pandas(self) -> pd.DataFrame:
        """A column per channel, indexed by sample."""
        import pandas as pd

        index = pd.RangeIndex(self.start, self.end, name="sample")
        return pd.DataFrame(self.data.copy(), index=index, columns=list(self.channels))

    def _with_rows(self, data: Samples, start: int) -> Signal:
        """Like `with_data` for rows cut from signals, without the checks: this is a hot path."""
        part = object.__new__(Signal)
        part.data, part.start, part._has_gaps = _read_only(data), int(start), None
        part.fs, part.channels, part.unit, part.last = self.fs, self.channels, self.unit, self.last
        return part


class Events:
    """Rows in time, held as columns of arrays. As a port type it accepts any kind of rows.

    `until` is a promise: no later chunk has a row whose `sample` (or else `start`) lies before
    it. The columns `sample`, `start`, `end` and those named in `marks` are sample indices at
    the rate `fs`; the runtime converts them between rates. A missing mark is NaN.

    A subclass with its own `kind` is a new payload type. One that only sets `column_names`
    describes rows of its base's kind, so that wrong wiring is found before a run.
    """

    kind: ClassVar[str] = "events"
    required: ClassVar[tuple[str, ...]] = ()
    column_names: ClassVar[tuple[str, ...]] = ()
    """For an output, all the columns that it always has; for an input, those that it needs."""
    __slots__ = ("_length", "columns", "fs", "last", "marks", "until")

    def __init_subclass__(cls) -> None:
        _register(cls)

    def __init__(
        self,
        columns: Mapping[str, ArrayLike],
        *,
        fs: float,
        until: int,
        marks: Iterable[str] = (),
        last: bool = False,
    ) -> None:
        self.columns: Mapping[str, Column] = {
            name: _read_only(np.asarray(values)) for name, values in columns.items()
        }
        lengths = set(map(len, self.columns.values()))
        if len(lengths) > 1:
            sizes = {name: len(values) for name, values in self.columns.items()}
            raise ValueError(f"columns differ in length: {sizes}")
        self._length = lengths.pop() if lengths else 0
        self.fs = float(fs)
        self.until = int(until)
        self.marks = _POSITION_COLUMNS.union(marks).intersection(self.columns)
        self.last = last
        if missing := [name for name in self.required if name not in self.columns]:
            raise ValueError(f"{self.kind} need the columns {missing}")

    def __copy__(self) -> Self:
        return _shallow_copy(self)

    def __len__(self) -> int:
        return self._length

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, name: str) -> Column:
        try:
            return self.columns[name]
        except KeyError:
            raise KeyError(f"no column {name!r}. {suggest(name, self.columns)}") from None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} rows: {', '.join(self.columns)})"

    def keys(self) -> Iterable[str]:
        """The names of the columns."""
        return self.columns.keys()

    @property
    def positions(self) -> Column:
        """Where each row lies in time: its `sample`, or else its `start`."""
        return self["sample" if "sample" in self.columns else "start"]

    def require(self, *names: str) -> None:
        """Refuse rows that lack any of these columns."""
        if missing := [name for name in names if name not in self.columns]:
            raise InputError(
                f"the {self.kind} wired in have no column {', '.join(missing)} "
                f"(only {', '.join(self.columns)}). Check the node's inputs."
            )

    @classmethod
    def accept(cls, rows: Events) -> Self:
        """`rows` as this type, as a port of this type gets them. Refused if columns are missing."""
        if isinstance(rows, cls):
            return rows
        rows.require(*cls.column_names)
        return cls(rows.columns, fs=rows.fs, until=rows.until, marks=rows.marks, last=rows.last)

    def with_columns(self, columns: Mapping[str, ArrayLike], *, until: int | None = None) -> Self:
        """The same rows with columns added or replaced."""
        return self._like({**self.columns, **columns}, until)

    def take(self, rows: slice | Column, *, until: int | None = None) -> Self:
        """The rows that a slice, mask or index array picks."""
        if isinstance(rows, slice):  # A view of a read-only array is read-only.
            parts = {name: values[rows] for name, values in self.columns.items()}
            return self._of_same_names(parts, len(range(self._length)[rows]), until)
        return self._of_same_columns([values[rows] for values in self.columns.values()], until)

    def between(self, start: float, end: float) -> Self:
        """The rows that lie from `start` up to `end`."""
        return self.take((self.positions >= start) & (self.positions < end))

    def empty(self) -> Self:
        """A chunk of no rows that follows this one."""
        if not self._length:
            return self
        return self._of_same_columns([values[:0].copy() for values in self.columns.values()])

    def shifted(self, samples: int) -> Self:
        """The same rows, later in time."""
        return self._moved(1.0, samples, self.fs)

    def at_rate(self, fs: float) -> Self:
        """The same rows with their marks counted at another rate."""
        return self if fs == self.fs else self._moved(fs / self.fs, 0, fs)

    @classmethod
    def concat(cls, chunks: Sequence[Self]) -> Self:
        """Consecutive chunks as one."""
        newest = chunks[-1]
        filled = [chunk for chunk in chunks if chunk._length] or [newest]
        if len(filled) == 1 and filled[0] is newest:
            return newest
        names = filled[0].columns
        if len(filled) == 1:
            columns = dict(names)
        else:
            columns = {name: np.concatenate([e.columns[name] for e in filled]) for name in names}
        if names.keys() != newest.columns.keys() or hasattr(newest, "_dropped_gaps"):
            return newest._like(columns)
        for values in columns.values():
            values.setflags(write=False)
        return newest._of_same_names(columns, sum(each._length for each in filled), None)

    def to_pandas(self) -> pd.DataFrame:
        """A data frame of the rows. A two-dimensional column gives an array per cell."""
        import pandas as pd

        return pd.DataFrame(
            {
                name: list(values) if values.ndim > 1 else values.copy()
                for name, values in self.columns.items()
            }
        )

    def _like(self, columns: Mapping[str, ArrayLike], until: int | None = None) -> Self:
        until = self.until if until is None else until
        return type(self)(columns, fs=self.fs, until=until, marks=self.marks, last=self.last)

    def _of_same_columns(self, arrays: list[Column], until: int | None = None) -> Self:
        """Like `_like` for arrays of our own making, without the checks: this is a hot path."""
        for array in arrays:
            array.setflags(write=False)
        columns = dict(zip(self.columns, arrays, strict=True))
        return self._of_same_names(columns, len(arrays[0]) if arrays else 0, until)

    def _of_same_names(self, columns: Mapping[str, Column], length: int, until: int | None) -> Self:
        rows = object.__new__(type(self))
        rows.columns, rows._length = columns, length
        rows.until = self.until if until is None else int(until)
        rows.fs, rows.marks, rows.last = self.fs, self.marks, self.last
        return rows

    def _moved(self, scale: float, offset: int, fs: float) -> Self:
        columns = {
            name: np.floor(self[name] * scale + offset + 0.5).astype(self[name].dtype)
            for name in self.marks
        }
        if "time_s" in self and "sample" in self:
            columns["time_s"] = columns["sample"] / fs
        moved = self.with_columns(columns, until=math.floor(self.until * scale + offset + 0.5))
        moved.fs = fs
        return moved


class Beats(Events):
    """R peaks in order: `sample`, `time_s`, and `rr_ms` (NaN at first and across a gap).

    The optional column `label` holds one of `BEAT_LABELS`, or "" for a beat that has none.
    """

    kind = "beats"
    required = ("sample", "time_s", "rr_ms")
    __slots__ = ("_dropped_gaps",)
    _dropped_gaps: tuple[bool, bool]
    """Set by `take`: whether the beats dropped before the first, and after the last, had a gap."""

    def take(self, rows: slice | Column, *, until: int | None = None) -> Self:
        """The beats that a slice, mask or index array picks.

        Where beats are dropped between two that stay, `rr_ms` becomes the whole interval.
        """
        picked = super().take(rows, until=until)
        if isinstance(rows, slice) and rows.step in (None, 1):
            return picked
        kept, rr_ms = np.arange(len(self))[rows], self["rr_ms"]
        steps = np.diff(kept)
        if (steps < 1).any():
            return picked  # Reordered beats are no longer a sequence.
        if (steps > 1).any():
            spanned_ms = np.add.reduceat(rr_ms[: kept[-1] + 1], kept[:-1] + 1)
            picked = picked.with_columns({"rr_ms": np.append(rr_ms[kept[0]], spanned_ms)})
        first, last = (kept[0], kept[-1]) if len(kept) else (0, -1)
        gaps = np.isnan(rr_ms)
        picked._dropped_gaps = bool(gaps[:first].any()), bool(gaps[last + 1 :].any())
        return picked

    def between(self, start: float, end: float) -> Self:
        return Events.take(self, (self.positions >= start) & (self.positions < end))

    def _like(self, columns: Mapping[str, ArrayLike], until: int | None = None) -> Self:
        rows = super()._like(columns, until)
        if hasattr(self, "_dropped_gaps"):
            rows._dropped_gaps = self._dropped_gaps
        return rows


class Spans(Events):
    """Stretches of time, from `start` up to `end`."""

    kind = "spans"
    required = ("start", "end")
    __slots__ = ()

    def between(self, start: float, end: float) -> Self:
        """The spans that overlap the stretch from `start` up to `end`."""
        return self.take((self["end"] > start) & (self["start"] < end))


class Templates(Events):
    """Beat shapes: each row's `waveform` has its R peak at `r_index`.

    Waveforms are sampled at `fs`, or at the column `waveform_hz` once the marks were converted.
    """

    kind = "templates"
    required = ("sample", "channel", "count", "r_index", "waveform")
    __slots__ = ()

    def at_rate(self, fs: float) -> Self:
        moved = super().at_rate(fs)
        if moved is self or "waveform_hz" in self:
            return moved
        return moved.with_columns({"waveform_hz": np.full(len(self), self.fs)})


class Spectra(Events):
    """Power spectra, a row per window and frequency."""

    kind = "spectra"
    required = ("start", "end", "frequency_hz")
    __slots__ = ()


class Table(Events):
    """Any other rows."""

    kind = "table"
    __slots__ = ()


Payload = Signal | Events
PAYLOAD_KINDS.update(signal=Signal, events=Events)


def concat(chunks: Sequence[Any]) -> Payload:
    """Consecutive chunks of either kind as one."""
    joined: Payload = chunks[0] if len(chunks) == 1 else type(chunks[0]).concat(chunks)
    return joined


def marked_last(chunk: Payload, last: bool) -> Payload:
    """`chunk` with its end-of-stream flag set as given."""
    if chunk.last == last:
        return chunk
    marked = copy.copy(chunk)
    marked.last = last
    return marked
