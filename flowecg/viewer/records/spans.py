"""The stretches that are shaded: findings, segments, unusable signal and the user's spans."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from flowecg.kit.edits import outside
from flowecg.kit.findings import Certainty, FindingKind
from flowecg.kit.payloads import Column, Indices, Samples

Kind = Literal["unusable", "excluded", "usable", "finding", "segment", "strip", "disagreement"]
_PAGE_ITEMS = 100


@dataclass(frozen=True)
class SpanGroup:
    """Spans of one kind and name, in order of their start."""

    kind: Kind
    name: str
    starts: Indices
    ends: Indices
    details: Column
    title: str = ""
    severity: Samples | None = None
    """Highest for the worst span. Without it, that is the longest."""
    certainty: Certainty = "likely"
    """A finding has a group for each."""

    @classmethod
    def of(
        cls, kind: Kind, name: str, starts: ArrayLike, ends: ArrayLike, details: ArrayLike = ""
    ) -> Self:
        starts, ends = np.asarray(starts, np.int64), np.asarray(ends, np.int64)
        order = np.argsort(starts, kind="stable")
        details = np.broadcast_to(np.asarray(details, object), starts.shape)
        return cls(kind, name, starts[order], ends[order], details[order])

    def joined(self, start: float = -np.inf, end: float = np.inf, gap: float = 0) -> Self:
        """The spans that meet a stretch; those no more than `gap` apart as one."""
        meets = (self.ends >= start) & (self.starts < end)
        starts, ends = self.starts[meets], np.maximum.accumulate(self.ends[meets])
        opens = np.ones(len(starts), bool)
        opens[1:] = starts[1:] - ends[:-1] > gap
        return self.of(self.kind, self.name, starts[opens], ends[np.roll(opens, -1)])

    def as_finding(
        self, kind: FindingKind, certainty: Certainty, values: Samples | None = None
    ) -> Self:
        """With a title and a severity. A long episode's parts join, under the worst's details."""
        values = np.full(len(self.starts), np.nan) if values is None else values
        opens = np.ones(len(self.starts), bool)
        opens[1:] = (self.starts[1:] != self.ends[:-1]) | (kind.course == "event")
        of_parts = kind.severity(values, (self.ends - self.starts).astype(float))
        worst = np.lexsort((-of_parts, np.cumsum(opens)))[opens]
        starts, ends = self.starts[opens], self.ends[np.roll(opens, -1)]
        return replace(
            self.of(self.kind, self.name, starts, ends, self.details[worst]),
            title=kind.title if certainty == "likely" else f"{certainty} {kind.title}",
            severity=kind.severity(values[worst], (ends - starts).astype(float)),
            certainty=certainty,
        )

    def without(self, starts: Indices, ends: Indices, shortest: float = 0) -> Self:
        """What is left of the spans outside these others, but for remnants that are too short."""
        rows, left = np.arange(len(self.starts)), np.column_stack([self.starts, self.ends])
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            met = (left[:, 0] < end) & (left[:, 1] > start)
            parts = [
                [(a, b) for a, b in outside(first, stop, start, end) if b - a >= shortest]
                for first, stop in left[met].tolist()
            ]
            rows = np.concatenate([rows[~met], np.repeat(rows[met], list(map(len, parts)))])
            left = np.vstack([left[~met], *filter(None, parts)])
        order = np.argsort(left[:, 0], kind="stable")
        severity = None if self.severity is None else self.severity[rows[order]]
        starts, ends = left[order].T
        details = self.details[rows[order]]
        return replace(self, starts=starts, ends=ends, details=details, severity=severity)

    def covers(self, samples: Indices) -> Column:
        reach = np.concatenate([[0], np.maximum.accumulate(self.ends)])
        covered: Column = samples < reach[self.starts.searchsorted(samples, "right")]
        return covered

    def items(self, first: int, worst_first: bool) -> list[dict[str, Any]]:
        """A page of the list."""
        severity = self.ends - self.starts if self.severity is None else self.severity
        order = np.argsort(-severity if worst_first else self.starts, kind="stable")
        page = order[first : first + _PAGE_ITEMS]
        rows = zip(self.starts[page], self.ends[page], self.details[page], strict=True)
        return [{"start": start, "end": end, "detail": detail} for start, end, detail in rows]


def groups_by_name(
    kind: Kind, names: Column, starts: Column, ends: Column, details: ArrayLike = ""
) -> list[SpanGroup]:
    details = np.broadcast_to(np.asarray(details, object), starts.shape)
    return [
        SpanGroup.of(kind, str(name), *(each[names == name] for each in (starts, ends, details)))
        for name in dict.fromkeys(names.tolist())
    ]


def spans_for_page(
    groups: Iterable[SpanGroup], start: float, end: float, columns: int
) -> list[dict[str, Any]]:
    """What meets the stretch, joined where a screen of so many columns shows no gap."""
    joined = [(group.joined(start, end, (end - start) / columns), group.title) for group in groups]
    return [
        {"kind": group.kind, "name": group.name, "title": title, "start": first, "end": last}
        for group, title in joined
        for first, last in zip(group.starts.tolist(), group.ends.tolist(), strict=True)
    ]
