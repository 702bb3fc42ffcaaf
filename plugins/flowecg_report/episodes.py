"""The findings of a record by kind and certainty, with the worst episode of each."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowecg import CERTAINTIES, Column, FindingKind, Samples, certainties_of
from flowecg_report.spool import Spool

_FASTER = 1.1


class Episode(NamedTuple):
    start_s: float
    end_s: float
    value: float
    evidence: str


@dataclass(frozen=True)
class Occurrences:
    """All the episodes of one finding and certainty. The parts of a long one count as one."""

    name: str
    certainty: str
    kind: FindingKind
    starts_s: Samples
    ends_s: Samples
    worst: Episode
    fastest: Episode | None
    """Of runs of beats, where it is clearly faster than the longest."""

    @property
    def is_possible(self) -> bool:
        return self.certainty == "possible"

    @property
    def title(self) -> str:
        """For a place that does not give the certainty beside it."""
        return f"{self.certainty} {self.kind.title}".removeprefix("likely ")

    @property
    def total_s(self) -> float:
        return float((self.ends_s - self.starts_s).sum())

    @property
    def worst_value(self) -> str:
        """With its unit; empty if the kind has none."""
        value, unit = self.worst.value, self.kind.unit
        if not unit or not np.isfinite(value):
            return ""
        number = f"{value:,.0f}" if abs(value) >= 10 else f"{value:.2g}"
        return f"{number} {unit}".replace(" °", "°")


def occurrences_of(
    streams: Sequence[Spool], kind_of: Callable[[str], FindingKind]
) -> list[Occurrences]:
    """The most urgent first, and of one finding the surest first."""
    columns = [_columns(spool) for spool in streams if spool.length]
    if not columns:
        return []
    names, certainties, starts_s, ends_s, values, evidence = map(
        np.concatenate, zip(*columns, strict=True)
    )
    found = []
    for name, certainty in itertools.product(np.unique(names).tolist(), CERTAINTIES):
        kind, rows = kind_of(name), np.flatnonzero((names == name) & (certainties == certainty))
        if not len(rows):
            continue
        rows = rows[np.argsort(starts_s[rows], kind="stable")]
        is_part = np.append(False, starts_s[rows[1:]] == ends_s[rows[:-1]]) & (
            kind.course != "event"
        )
        first, last = rows[~is_part], rows[~np.roll(is_part, -1)]
        # The parts of a long episode have one length, but each has its own value.
        begins, ends = (first, last) if kind.worst == "longest" else (rows, rows)
        lengths_s = ends_s[ends] - starts_s[begins]
        chosen = [np.argmax(kind.severity(values[begins], lengths_s))]
        if kind.unit == "beats" and kind.worst == "highest":
            rates = np.nan_to_num((values[begins] - 1) / np.maximum(lengths_s, 1e-3))
            chosen += [np.argmax(rates)] if rates.max() > _FASTER * rates[chosen[0]] else []
        worst, *faster = (
            Episode(starts_s[begin], ends_s[end], values[begin], str(evidence[begin]))
            for begin, end in zip(begins[chosen], ends[chosen], strict=True)
        )
        spans_s = starts_s[first], ends_s[last]
        found.append(Occurrences(name, certainty, kind, *spans_s, worst, next(iter(faster), None)))
    return sorted(found, key=lambda each: each.kind.rank)


def _columns(spool: Spool) -> tuple[Column, ...]:
    rows = spool.whole("finding", "start", "end", "value", "evidence", "certainty")
    values = rows.columns.get("value", np.full(len(rows), np.nan))
    return (
        rows["finding"].astype(str),
        certainties_of(rows),
        rows["start"] / rows.fs,
        rows["end"] / rows.fs,
        values.astype(float) if values.dtype.kind in "iuf" else np.full(len(rows), np.nan),
        rows.columns.get("evidence", np.full(len(rows), "")),
    )
