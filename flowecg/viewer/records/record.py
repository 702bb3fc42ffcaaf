"""What the page of one record asks for, whether it is a run's result or a comparison's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from flowecg.kit.errors import InputError
from flowecg.kit.findings import FindingKind
from flowecg.kit.payloads import Indices
from flowecg.runtime.folder import REPORT_FILE
from flowecg.viewer.leads.signals import Signals
from flowecg.viewer.records.beats import BeatList
from flowecg.viewer.records.episodes import Episode, by_time, by_urgency, episodes_of, following
from flowecg.viewer.records.gallery import gallery_page
from flowecg.viewer.records.spans import SpanGroup, spans_for_page
from flowecg.viewer.server import sentence
from flowecg.viewer.tables import Tables, is_inside


class Record:
    """Its methods answer the page's requests; `static/shared/types.d.ts` has their types."""

    kind: ClassVar[str]
    signals: Signals
    tables: Tables
    beats: BeatList
    """The beats that the cursor selects and the tachogram shows."""
    doubtful: Indices
    """The places to step through."""
    groups: list[SpanGroup]

    def __init__(self, folder: Path, name: str, source: Mapping[str, Any]) -> None:
        self.folder, self.name = folder, name
        self.fs: float = source["fs"]
        self.samples: int = source["samples"]
        self.start_time: str | None = source.get("start_time")
        self.notices: list[str] = []
        self.kinds: Mapping[str, FindingKind] = {}

    def close(self) -> None:
        self.signals.close()

    def overview(self, tab: str = "") -> dict[str, Any]:
        """`tab` names the browser's tab that asks."""
        labels, counts = np.unique(self.beats.labels, return_counts=True)
        commonest = np.argsort(-counts, kind="stable")
        return {
            "kind": self.kind,
            "name": self.name,
            "fs": self.fs,
            "samples": self.samples,
            "start_time": self.start_time,
            "notices": [sentence(each) for each in (*self.notices, *self.tables.problems)],
            "tables": self.tables.names,
            "report": self.report() is not None,
            "label_counts": dict(zip(labels[commonest], counts[commonest], strict=True)),
            "doubtful": len(self.doubtful),
            "kinds": [
                {"name": name, "title": kind.title}
                for name, kind in sorted(self.kinds.items(), key=lambda each: each[1].rank)
            ],
            "groups": [
                {
                    "kind": group.kind,
                    "name": group.name,
                    "title": group.title,
                    "certainty": group.certainty,
                    "count": len(group.starts),
                    "samples": (group.ends - group.starts).sum(),
                }
                for group in self.groups
                if len(group.starts)
            ],
        }

    def signal_state(self) -> dict[str, Any]:
        return self.signals.state()

    def report(self) -> Path | None:
        path = self.folder / REPORT_FILE
        return path if is_inside(self.folder, path) else None

    def stretch(self, start: int, end: int, columns: int, leads: Sequence[int]) -> dict[str, Any]:
        return {
            "traces": self.signals.traces(leads, start, end, columns),
            "spans": spans_for_page(self.groups, start, end, columns),
            "deleted": [],
            "waves": [],
        }

    def tachogram(self, start: int, end: int, columns: int, rows: int) -> dict[str, Any]:
        spans = spans_for_page(self.groups, start, end, columns)
        return self.beats.tachogram(start, end, columns, rows) | {"spans": spans}

    def items(
        self, kind: str, name: str, certainty: str, first: int, order: str
    ) -> list[dict[str, Any]]:
        key = kind, name, certainty or "likely"
        named = [each for each in self.groups if (each.kind, each.name, each.certainty) == key]
        return named[0].items(first, order not in ("", "time")) if named else []

    def place(self, sample: int, reach: int = 0) -> dict[str, Any]:
        """The nearest beat within `reach`, or else the bare position."""
        index = self.beats.nearest(sample, reach)
        if index is None:
            return {"sample": sample, "note": self.note(sample)}
        sample = int(self.beats.samples[index])
        return {"sample": sample, "note": self.note(sample), "beat": self.beats.describe(index)}

    def note(self, sample: int) -> str:
        """Why this place is among the `doubtful`; empty if it is not."""
        raise NotImplementedError

    def episode(self, name: str, sample: int) -> dict[str, Any] | None:
        """The episode of a finding that is nearest to a place."""
        episodes = episodes_of(each for each in self.groups if each.name == name)
        nearest = min(episodes, key=lambda e: max(e.start - sample, sample - e.end), default=None)
        return vars(nearest) if nearest else None

    def gallery(self, target: str, order: str, number: int, leads: Sequence[int]) -> dict[str, Any]:
        members = np.intersect1d(self._places(target), self.beats.samples)
        return gallery_page(
            self.signals, self.beats, self.fs, members, order=order, number=number, leads=leads
        )

    def step(
        self, target: str, origin: int, direction: int, current: Episode | None = None
    ) -> dict[str, Any] | None:
        """The next place of a kind, after `origin` or the `current` episode.

        All but plain beats go on from the other end. `review` leads through the possible
        episodes and on to the doubtful beats; `doubt` through those, and back to the episodes.
        """
        if target == "finding":
            return self._next_finding(origin, direction, current)
        if target not in ("review", "doubt"):
            beat = self._next_of(target, origin, direction)
            return beat if beat or target == "beat" else self._first_of(target, direction)
        possible = episodes_of(each for each in self.groups if each.certainty == "possible")
        order = by_urgency(self.kinds)
        first = self._at(following(possible, order, None, direction))
        if target == "review" and (possible or current):
            found = self._at(following(possible, order, current, direction))
            return found or self._first_of("doubt", direction) or first
        beat = self._next_of("doubt", origin, direction)
        return beat or first or self._first_of("doubt", direction)

    def _next_finding(
        self, origin: int, direction: int, current: Episode | None
    ) -> dict[str, Any] | None:
        episodes = episodes_of(self.groups)
        # Without a name, it comes before all the episodes that start at its place.
        current = current or Episode("", origin + (direction > 0), origin)
        found = following(episodes, by_time, current, direction)
        return self._at(found or following(episodes, by_time, None, direction))

    def _at(self, episode: Episode | None) -> dict[str, Any] | None:
        return self.place(episode.start) | {"episode": vars(episode)} if episode else None

    def _first_of(self, target: str, direction: int) -> dict[str, Any] | None:
        return self._next_of(target, -1 if direction > 0 else self.samples, direction)

    def _next_of(self, target: str, origin: int, direction: int) -> dict[str, Any] | None:
        places, forward = self._places(target), direction > 0
        index = int(places.searchsorted(origin, "right" if forward else "left")) - (not forward)
        return self.place(int(places[index])) if 0 <= index < len(places) else None

    def _places(self, target: str) -> Indices:
        samples = self.beats.samples
        match target.split(":", 1):
            case ["beat"]:
                return samples
            case ["doubt"]:
                return self.doubtful
            case ["label", label]:
                return samples.compress(self.beats.labels == label)
            case ["family", number] if number.isdecimal() and len(number) < 10:
                return samples.compress(self.beats.families == int(number))
        raise InputError(f"there is no way to step to {target!r:.40}.")
