"""Single episodes: the one at a place, and the next in an order."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from flowecg.kit.findings import FindingKind
from flowecg.viewer.records.spans import SpanGroup


@dataclass(frozen=True)
class Episode:
    name: str
    start: int
    end: int
    certainty: str = ""
    title: str = ""
    detail: str = ""


Order = Callable[[Episode], tuple[Any, ...]]


def episodes_of(groups: Iterable[SpanGroup]) -> list[Episode]:
    return [
        Episode(group.name, int(start), int(end), group.certainty, group.title, str(detail))
        for group in groups
        if group.kind == "finding"
        for start, end, detail in zip(group.starts, group.ends, group.details, strict=True)
    ]


def by_time(episode: Episode) -> tuple[int, str]:
    return episode.start, episode.name


def by_urgency(kinds: Mapping[str, FindingKind]) -> Order:
    """The most urgent finding first, and of one finding the longest episode."""

    def order(episode: Episode) -> tuple[int, str, int, int]:
        kind = kinds.get(episode.name) or FindingKind.undeclared(episode.name)
        return kind.rank, episode.name, episode.start - episode.end, episode.start

    return order


def following(
    episodes: Iterable[Episode], order: Order, current: Episode | None, direction: int
) -> Episode | None:
    """The next after `current`, which an edit may have removed; without one, the first."""
    if direction > 0:
        later = (each for each in episodes if current is None or order(each) > order(current))
        return min(later, key=order, default=None)
    earlier = (each for each in episodes if current is None or order(each) < order(current))
    return max(earlier, key=order, default=None)
