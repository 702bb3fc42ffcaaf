"""The stretches that are shaded: unusable signal, exclusions, findings and segments."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from flowecg.kit.payloads import Column, Indices, Samples

Kind = Literal["unusable", "excluded", "finding", "segment", "disagreement"]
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
    certainty: str = "likely"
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
    spans = [
        {"kind": group.kind, "name": group.name, "title": title, "start": first, "end": last}
        for group, title in joined
        for first, last in zip(group.starts.tolist(), group.ends.tolist(), strict=True)
    ]
    return sorted(spans, key=lambda span: span["start"])
