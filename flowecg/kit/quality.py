"""Spans that say whether the signal can be used."""

from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from flowecg.kit.errors import InputError
from flowecg.kit.payloads import Column, Events, Spans


class Quality(Spans):
    """Spans with the column `usable`, and perhaps `reason` and the `channel` that they apply to.

    A port of this type also takes spans that call the column `reliable`.
    """

    column_names: ClassVar[tuple[str, ...]] = ("start", "end", "usable")
    __slots__ = ()

    NOISE: ClassVar[str] = "noise"
    """The `reason` where the beats cannot be told from artefacts."""
    NO_HEARTBEAT: ClassVar[str] = "no heartbeat"
    """The `reason` where the signal is sound but has no beats, as in a standstill."""
    GAP: ClassVar[str] = "gap"
    """The `reason` where samples are missing."""
    EXCLUDED: ClassVar[str] = "excluded"
    """The `reason` where the user has set the signal aside."""

    def has_reason(self, *reasons: str) -> Column:
        """Whether each span has one of these reasons. An underscore counts as a space."""
        given = self["reason"] if "reason" in self else np.full(len(self), "")
        found = np.zeros(len(self), bool)
        for spelling in {each.replace(*pair) for each in reasons for pair in (" _", "_ ")}:
            found |= given == spelling
        return found

    @classmethod
    def accept(cls, rows: Events) -> Self:
        if "usable" not in rows and "reliable" in rows:
            rows = rows.with_columns({"usable": rows["reliable"]})
        return super().accept(rows)

    def faults(self, *excused: str) -> Self:
        """The spans but those that only lack beats, as in a standstill, or are `excused`."""
        is_excused = self.has_reason(self.NO_HEARTBEAT, *excused)
        return self.take(~is_excused) if is_excused.any() else self


def as_quality(rows: object) -> Quality | None:
    """A table of any kind as `Quality`, or None if it holds no verdicts."""
    try:
        return Quality.accept(rows) if isinstance(rows, Events) else None
    except InputError:
        return None


class UnusableSpans:
    """The recent unusable spans of any number of quality streams."""

    def __init__(self) -> None:
        self._starts = self._ends = np.empty(0, np.int64)
        self._channels: Column = np.empty(0, str)

    def __len__(self) -> int:
        return len(self._starts)

    def add(self, quality: Spans) -> None:
        """Note the unusable spans of the next chunk."""
        unusable = ~Quality.accept(quality)["usable"].astype(bool)
        if not unusable.any():
            return
        channels = quality.columns.get("channel", np.full(len(quality), ""))
        self._starts = np.concatenate([self._starts, quality["start"][unusable]])
        self._ends = np.concatenate([self._ends, quality["end"][unusable]])
        self._channels = np.concatenate([self._channels, channels[unusable].astype(str)])

    def touches(self, starts: ArrayLike, ends: ArrayLike, channel: str | None = None) -> Column:
        """Whether each stretch, with both its ends, meets an unusable span.

        With `channel`, the spans that name another channel do not count.
        """
        if not len(self):
            return np.zeros(np.shape(starts), bool)
        counted = slice(None) if channel is None else np.isin(self._channels, ("", channel))
        return overlaps(self._starts[counted], self._ends[counted], starts, ends)

    def forget(self, before: float) -> None:
        """Drop the spans that end before this sample."""
        if len(self):
            kept = self._ends >= before
            self._starts, self._ends = self._starts[kept], self._ends[kept]
            self._channels = self._channels[kept]


def overlaps(span_starts: Column, span_ends: Column, starts: ArrayLike, ends: ArrayLike) -> Column:
    """Whether each stretch, with both its ends, meets any of the spans, which may overlap."""
    begun = np.searchsorted(np.sort(span_starts), np.asarray(ends), side="right")
    return np.asarray(begun > np.searchsorted(np.sort(span_ends), np.asarray(starts), side="right"))
