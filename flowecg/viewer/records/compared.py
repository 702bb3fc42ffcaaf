"""One record of a comparison: the marks of each detector, and where they disagree."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.compare.folder import listed_files, read_marks
from flowecg.compare.scoring.beats import match
from flowecg.kit.errors import InputError
from flowecg.viewer.leads.inputs import with_source
from flowecg.viewer.leads.signals import Signals
from flowecg.viewer.records.beats import BeatList
from flowecg.viewer.records.record import Record
from flowecg.viewer.records.spans import SpanGroup
from flowecg.viewer.tables import Tables, is_inside, rows_of

_SHOWN_SCORES = {"f1": "F1, %", "fp": "false beats", "fn": "missed beats"}


class ComparedRecord(Record):
    kind = "comparison"

    def __init__(self, folder: Path, manifest: Mapping[str, Any], entry: Mapping[str, Any]) -> None:
        super().__init__(folder, entry["name"], entry["input"])
        self.tables = Tables(folder, listed_files(folder))
        if not is_inside(folder, folder / "marks" / Path(entry["marks"]).name):
            raise InputError(f"the marks of {self.name} are missing. Run compare again.")
        self._series = {
            name: BeatList.of(
                marks.samples,
                labels=marks.labels,
                rr_ms=np.diff(marks.samples, prepend=np.nan) * 1000 / self.fs,
            )
            for name, marks in read_marks(folder, entry).items()
        }
        self.signals = Signals(with_source(entry, entry["source"]), {})
        self.beats = next(iter(self._series.values()))
        self._tolerance = manifest["tolerance_ms"] * self.fs / 1000
        self._reach = round(self._tolerance / 2)
        """A disagreement is shaded this far to each side."""
        skipped = [(0, round(manifest["skip_s"] * self.fs))] if manifest["skip_s"] else []
        bounds = np.array([*skipped, *entry["unscored"]], np.int64).reshape(-1, 2)
        unscored = SpanGroup.of("excluded", "not scored", *bounds.T)
        self._differences = self._differences_outside(unscored, manifest["kind"] == "classifier")
        self.groups = [*self._differences, unscored]
        places = np.sort(np.concatenate([bounds[:0, 0], *(g.starts for g in self._differences)]))
        self.doubtful = places[np.diff(places, prepend=-np.inf) > self._tolerance] + self._reach

    def overview(self, tab: str = "") -> dict[str, Any]:
        editing = {"refusal": "A comparison cannot be edited.", "recent": [], "comment": ""}
        return super().overview() | {
            "series": list(self._series),
            "summary": self._scores(),
            "release": "",
            "warnings": [],
            "families": [],
            "editing": editing | {"pending": 0, "count": 0, "can_undo": False, "can_redo": False},
        }

    def stretch(self, start: int, end: int, columns: int, leads: Sequence[int]) -> dict[str, Any]:
        rows = [beats.row_for_page(start, end, columns) for beats in self._series.values()]
        return super().stretch(start, end, columns, leads) | {"rows": rows}

    def note(self, sample: int) -> str:
        near = sample - self._reach, sample + self._reach + 1
        return "; ".join(g.name for g in self._differences if len(g.joined(*near).starts))

    def _differences_outside(self, unscored: SpanGroup, with_labels: bool) -> list[SpanGroup]:
        """How each series differs from the first, which is the reference if there is one."""
        (first_name, first), *others = [
            (name, beats.take(~unscored.covers(beats.samples)))
            for name, beats in self._series.items()
        ]
        groups, reach = [], self._reach
        for name, other in others:
            in_first, in_other = match(first.samples, other.samples, self._tolerance)
            lacks, adds = np.delete(first.samples, in_first), np.delete(other.samples, in_other)
            if first_name == "reference":
                found = {f"missed by {name}": lacks, f"false beat of {name}": adds}
            else:
                found = {
                    f"in {first_name}, not {name}": lacks,
                    f"in {name}, not {first_name}": adds,
                }
            if with_labels:
                differs = first.labels[in_first] != other.labels[in_other]
                found[f"other label from {name}"] = first.samples[in_first[differs]]
            groups += [
                SpanGroup.of("disagreement", text, at - reach, at + reach)
                for text, at in found.items()
            ]
        return groups

    def _scores(self) -> dict[str, Any]:
        return {
            f"{subject}: {title}": scores[column]
            for record, subject, scores in scores_by_record(self.tables)
            if record == self.name
            for column, title in _SHOWN_SCORES.items()
        }


def scores_by_record(tables: Tables) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """For each row of records.csv: the record, what was scored on it, and the scores."""
    table = tables.read(tables.having("record", *_SHOWN_SCORES))
    # The columns between the record and the first count name the contender.
    keys = list(itertools.takewhile(lambda name: name != "tp", table))
    for row in rows_of(table):
        record, *subject = map(str, row[: len(keys)])
        yield record, " ".join(subject), dict(zip(table, row, strict=True))
