"""What a run found, read from its folder."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit.errors import InputError
from flowecg.kit.findings import CERTAINTIES, certainties_of
from flowecg.kit.payloads import Column
from flowecg.kit.quality import Quality
from flowecg.runtime.display import figure_text
from flowecg.runtime.finding_kinds import kind_in, nameable_kinds
from flowecg.runtime.folder import RUN_FILE, applied_edits
from flowecg.runtime.stored import files_of_sinks, load
from flowecg.viewer.records.beats import NO_FAMILY, BeatList
from flowecg.viewer.records.spans import SpanGroup, groups_by_name
from flowecg.viewer.tables import Columns, Tables, is_inside

_MOST_FAMILIES = 40
_THUMBNAIL_POINTS = 120
_FAMILIES_FOR_SCALE = 4
_BEAT_COLUMNS = {"label": "labels", "rr_ms": "rr_ms", "confidence": "confidences"}
_SEGMENT_FIGURES = ("heart_rate_bpm", "rmssd_ms", "sdnn_ms")
_TIMING_ARTEFACTS = ("missed", "extra", "ectopic", "long", "short")


def checked_info(folder: Path) -> Mapping[str, Any]:
    if not is_inside(folder, folder / RUN_FILE):
        raise InputError(f"{folder} has no {RUN_FILE} of its own.")
    info = load(folder).info
    if not all(isinstance(info.get(key), dict) for key in ("input", "summary", "pipeline")):
        raise InputError(f"{folder / RUN_FILE} is damaged. Run the pipeline again.")
    if not (info["input"].get("fs") and info["input"].get("samples")):
        why = info.get("error", "it is still going, or was killed.")
        raise InputError(f"the run in {folder} has recorded no rate or length: {why}")
    return info


class Analysis:
    """Every table is optional."""

    def __init__(self, folder: Path) -> None:
        self.info = info = dict(checked_info(folder))
        self.applied = applied_edits(info)
        info.pop("edits", None)
        written = info["outputs"]
        if not info["completed"]:
            written = sorted(p.name for each in files_of_sinks(folder, info).values() for p in each)
        self.tables = tables = Tables(folder, written, info.get("tables", {}))
        changes = tables.read(tables.having("sample", "kind", "action"))
        self.has_beats = bool(tables.having("sample", "rr_ms"))
        self.beats = self._beats(changes)
        artefacts = np.isin(changes.get("kind", ()), _TIMING_ARTEFACTS)
        changed = np.asarray(changes.get("sample", ()), np.int64)[artefacts]
        self._cleaned = self.beats.take(np.isin(self.beats.samples, changed))
        self.kinds = nameable_kinds(info)
        self.groups = [*self._findings(), *self._segments(), *self._unusable()]
        self._shapes = self._family_shapes()

    def cleaned(self, beats: BeatList) -> Column:
        """Whether HRV cleaning changed each interval for its timing, and no edit has since."""
        flags = np.zeros(len(beats), bool)
        rows = beats.samples.searchsorted(self._cleaned.samples)
        rows, then = rows[rows < len(beats)], self._cleaned.take(rows < len(beats))
        flags[rows[(beats.samples[rows] == then.samples) & (beats.rr_ms[rows] == then.rr_ms)]] = (
            True
        )
        return flags

    def families_for_page(self, beats: BeatList) -> list[dict[str, Any]]:
        """The largest families, with their commonest label and their count after the edits."""
        numbers, counts = np.unique(beats.families[beats.families > NO_FAMILY], return_counts=True)
        families: list[dict[str, Any]] = []
        for index in np.argsort(-counts, kind="stable")[:_MOST_FAMILIES]:
            labels, votes = np.unique(
                beats.labels[beats.families == numbers[index]], return_counts=True
            )
            family = {
                "family": numbers[index],
                "count": counts[index],
                "label": labels[votes.argmax()],
            }
            families.append(family | {"waveform": self._shapes.get(numbers[index], [])})
        return families

    def _beats(self, changes: Columns) -> BeatList:
        tables = self.tables
        cleaned = tables.having("sample", "nn_ms")
        plain = tables.having("sample", "time_s", "rr_ms", first=["beats"])
        per_lead = tables.having("channel")
        names = [name for name in plain if name not in (*cleaned, *per_lead)]
        table = tables.read(names) if names else _before_cleaning(tables, changes)
        if not table:
            return BeatList.of([])
        columns = {ours: table[theirs] for theirs, ours in _BEAT_COLUMNS.items() if theirs in table}
        if "family" in table and table["family"].dtype.kind in "if":
            columns["families"] = np.nan_to_num(table["family"], nan=NO_FAMILY)
        return BeatList.of(table["sample"], **columns)

    def _findings(self) -> list[SpanGroup]:
        names = self.tables.having("finding", "start", "end", first=["findings"])
        if not (table := self.tables.read(names)):
            return []
        count, groups = len(table["start"]), []
        values = table.get("value", np.full(count, np.nan))
        values = values.astype(float) if values.dtype.kind in "if" else np.full(count, np.nan)
        evidence = table.get("evidence", np.full(count, ""))
        certainties = certainties_of(table)
        for name, certainty in itertools.product(np.unique(table["finding"]), CERTAINTIES):
            kind = self.kinds[str(name)] = kind_in(self.info, str(name))
            rows = np.flatnonzero((table["finding"] == name) & (certainties == certainty))
            if not len(rows):
                continue
            rows = rows[np.argsort(table["start"][rows], kind="stable")]
            group = SpanGroup.of(
                "finding", str(name), table["start"][rows], table["end"][rows], evidence[rows]
            )
            groups.append(group.as_finding(kind, certainty, values[rows]))
        return groups

    def _segments(self) -> list[SpanGroup]:
        names = self.tables.having("name", "start", "end", first=["segments"])
        if not (table := self.tables.read(names)):
            return []
        figures = [name for name in _SEGMENT_FIGURES if name in table]
        details = [
            ", ".join(" ".join(figure_text(name, table[name][row])) for name in figures)
            for row in range(len(table["name"]))
        ]
        return groups_by_name("segment", table["name"], table["start"], table["end"], details)

    def _unusable(self) -> list[SpanGroup]:
        # Release 0.1.0 also called the column `reliable`.
        for verdict in ("usable", "reliable"):
            names = self.tables.having("start", "end", verdict, first=["quality", "windows"])
            if table := self.tables.read(names):
                reasons = table.get("reason", np.full(len(table["start"]), ""))
                # The user's own exclusions are drawn from the edits, which may be newer.
                rows = ~table[verdict].astype(bool) & (reasons != Quality.EXCLUDED)
                spans = reasons[rows], table["start"][rows], table["end"][rows]
                return [group.joined() for group in groups_by_name("unusable", *spans)]
        return []

    def _family_shapes(self) -> dict[int, Column]:
        """Each family's template in the first lead, from 0 to 1 on a scale that they share."""
        table = self.tables.read(self.tables.having("family", "channel", "count", "r_index"))
        if "waveform" not in table:
            return {}
        rows = table["channel"] == table["channel"][0]
        shapes = table["waveform"][rows]
        shapes = shapes[:, :: shapes.shape[1] // _THUMBNAIL_POINTS + 1]
        shapes = np.nan_to_num(shapes - shapes[:, :1])
        # A rare family is often noise, and far taller than the beats.
        common = shapes[np.argsort(-table["count"][rows])[:_FAMILIES_FOR_SCALE]]
        scaled = ((shapes - common.min()) / (np.ptp(common) or 1.0)).clip(-0.05, 1.05)
        return dict(zip(table["family"][rows].tolist(), scaled.round(3), strict=True))


def _before_cleaning(tables: Tables, changes: Columns) -> Columns:
    """The beats of a result that has only its cleaned intervals, as that of an RR file does."""
    intervals = tables.read(tables.having("sample", "rr_ms", "correction"))
    if not intervals:
        return {}
    detected = np.isfinite(intervals["rr_ms"]) | (intervals["kind"] == "gap")
    parts = [
        (intervals, detected),
        *([(changes, changes["action"] == "removed")] if changes else []),
    ]
    return {
        name: np.concatenate(
            [table.get(name, np.full(len(rows), ""))[rows] for table, rows in parts]
        )
        for name in ("sample", "rr_ms", "label")
    }
