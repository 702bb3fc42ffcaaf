"""Applies a user's edits to the findings and alerts of each rule, whoever wrote the rule."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from flowecg.kit.edits import EDITS_NODE, EPISODE_ACTIONS, MATCH_S, outside
from flowecg.kit.episodes import NOTE
from flowecg.kit.findings import Alerts, FindingKind, Findings, certainties_of
from flowecg.kit.node import Node, NodeSettings
from flowecg.kit.payloads import Beats, Column, Events, Spans
from flowecg.kit.rows import known_until, picked

Span = tuple[int, int]
Row = tuple[int, dict[str, Any]]
"""The rule's row that an edited one is made from, or -1, and the cells that differ."""
Rows = TypeVar("Rows", bound=Events)
_BY_USER = "marked by the user"
SHORTEST_REST_S = 1.0
_FEWEST_RUN_BEATS = 3


class _NamedSpans(Spans):
    column_names = ("finding", "start", "end")
    __slots__ = ()


class EpisodeEdits(Node):
    class Settings(NodeSettings):
        adds: tuple[str, ...] = ()
        """The findings whose episodes from the user join this rule's. A table needs them once."""
        seen: Any = None
        """Is called with the names in each chunk, and with None at the end."""

    def _read_edits(self, fs: float) -> None:
        edits = self.context.edits_at(fs)
        self._fs, self._reach, self._shortest = fs, MATCH_S * fs, SHORTEST_REST_S * fs
        self._ruled: dict[str, list[Span]] = {}
        self._added: list[tuple[int, int, str]] = []
        for name in edits.findings:
            held, rejected = (
                [
                    (int(start), int(end))
                    for start, end in np.column_stack(edits.spans(action, name))
                ]
                for action in EPISODE_ACTIONS
            )
            self._ruled[name] = _joined([*held, *rejected])
            if name in self.settings.adds:
                is_event = self.context.kind_of(name).course == "event"
                self._added += [(*span, name) for span in (held if is_event else _joined(held))]
        self._added.sort()


class EditFindings(EpisodeEdits, name=EDITS_NODE):
    """Takes the edited spans out of a rule's episodes, and puts the user's own in."""

    def start(self, findings: _NamedSpans, beats: Beats | None = None) -> None:
        self._read_edits(findings.fs)
        self._held = _completed(findings)
        self._beats = np.empty(0, np.int64)
        self._until = 0

    def process(self, findings: _NamedSpans, beats: Beats | None = None) -> Findings:
        rows = Findings.concat([self._held, _completed(findings)])
        known = known_until(findings)
        if beats is not None:
            self._beats = np.append(self._beats, beats["sample"])
            known = min(known, known_until(beats) - math.ceil(self._reach) - 1)
        spans = [*zip(rows["start"].tolist(), rows["end"].tolist(), strict=True), *self._added]
        until = max(min([known, *(each[0] for each in spans if each[1] > known)]), self._until)
        record_end = max(findings.until, 0 if beats is None else beats.until)
        due = [
            (origin, cells)
            for origin, cells in self._edited(rows, until, record_end)
            if self._until <= cells["start"] < until
        ]
        due.sort(key=lambda row: (row[1]["start"], row[1]["end"], row[1]["finding"]))
        self.settings.seen(findings["finding"].tolist())
        if until == math.inf:
            self.settings.seen(None)
        self._until = findings.until if until == math.inf else int(until)
        self._held = rows.take((rows["end"] > until) | (rows["start"] >= until))
        self._beats = self._beats[self._beats >= until - self._reach]
        self._added = [each for each in self._added if each[0] >= until]
        return _table(rows, due, self._until)

    def _edited(self, rows: Findings, until: float, record_end: int) -> list[Row]:
        edited: list[Row] = []
        for at in np.flatnonzero(rows["start"] < until).tolist():
            edited += [(at, cells) for cells in self._left_of(rows, at)]
        for start, end, name in self._added:
            if start < until and start < record_end:
                edited.append(self._confirmed(rows, name, start, min(end, record_end)))
        return edited

    def _meets(self, start: Any, end: Any, span: Span) -> Any:
        """Episodes that only share a beat, such as two pauses in a row, do not meet."""
        overlaps = (start < span[1] - self._reach) & (end > span[0] + self._reach)
        return overlaps | ((start >= span[0] - self._reach) & (end <= span[1] + self._reach))

    def _left_of(self, rows: Findings, at: int) -> list[dict[str, Any]]:
        """The parts of a rule's episode that no edit rules on."""
        name, start, end = str(rows["finding"][at]), int(rows["start"][at]), int(rows["end"][at])
        cuts = [each for each in self._ruled.get(name, ()) if self._meets(start, end, each)]
        if not cuts:
            return [{"finding": name, "start": start, "end": end}]
        kind = self.context.kind_of(name)
        parts = [] if kind.course == "event" else [(start, end)]
        for cut in cuts:
            # The beats at the ends of an edited run belong to the edit.
            margin = math.ceil(self._reach) + 1 if _is_run(kind) else 0
            parts = [p for each in parts for p in outside(*each, cut[0] - margin, cut[1] + margin)]
        left = []
        for first, stop in parts:
            if _is_run(kind):
                beats = self._beats[(self._beats >= first) & (self._beats <= stop)]
                if len(beats) < _FEWEST_RUN_BEATS:
                    continue
                first, stop = int(beats[0]), int(beats[-1])
            elif stop - first < self._shortest:
                continue
            value, evidence = self._measured(kind, first, stop) or (
                rows["value"][at] if _is_level(kind) else math.nan,
                f"of the whole: {rows['evidence'][at]}",
            )
            evidence = f"shortened by the user; {evidence}"
            left.append(self._cells(name, first, stop, value=value, evidence=evidence))
        return left

    def _confirmed(self, rows: Findings, name: str, start: int, end: int) -> Row:
        """The user's episode. It keeps the figures of a rule's episode that has the same ends."""
        cells = self._cells(name, start, end, certainty="confirmed", note=NOTE)
        is_met = self._meets(rows["start"], rows["end"], (start, end))
        met = np.flatnonzero(is_met & (rows["finding"].astype(str) == name))
        for at in met.tolist():
            if max(abs(rows["start"][at] - start), abs(rows["end"][at] - end)) <= self._reach:
                return at, cells
        kind = self.context.kind_of(name)
        if measured := self._measured(kind, start, end):
            return -1, cells | {"value": measured[0], "evidence": f"{measured[1]}; {_BY_USER}"}
        if len(met) and _is_level(kind):
            lengths = (rows["end"] - rows["start"])[met]
            at = int(met[np.argmax(kind.severity(rows["value"][met], lengths))])
            return at, cells | {"evidence": f"{_BY_USER}; of a part: {rows['evidence'][at]}"}
        return -1, cells | {"evidence": _BY_USER}

    def _measured(self, kind: FindingKind, start: int, end: int) -> tuple[float, str] | None:
        """The value and the evidence, where the span and its beats tell them."""
        length_s = (end - start) / self._fs
        if kind.unit == "s":
            return length_s, f"{length_s:.1f} s"
        if kind.unit == "ms" and kind.course == "event":
            return 1000 * length_s, f"{1000 * length_s:.0f} ms"
        beats = self._beats[
            (self._beats >= start - self._reach) & (self._beats <= end + self._reach)
        ]
        if len(beats) < 2 or not (_is_run(kind) or kind.unit == "bpm"):
            return None
        rate_bpm = 60 * self._fs * (len(beats) - 1) / float(beats[-1] - beats[0])
        value = len(beats) if _is_run(kind) else round(rate_bpm, 1)
        return value, f"{len(beats)} beats at {rate_bpm:.0f} bpm"

    def _cells(self, name: str, start: int, end: int, **others: Any) -> dict[str, Any]:
        times = {"start_s": start / self._fs, "end_s": end / self._fs}
        return {"finding": name, "start": start, "end": end, **times, **others}


class EditAlerts(EpisodeEdits, name=EDITS_NODE):
    """Drops the alerts of episodes that begin in an edited span, and gives the user's theirs."""

    def start(self, alerts: Alerts) -> None:
        self._read_edits(alerts.fs)
        self._waiting: list[dict[str, Any]] = [
            {"sample": sample, "finding": name, "state": state, "start": start}
            for start, end, name in self._added
            for sample, state in ((start, "opened"), (end, "closed"))
        ]

    def process(self, alerts: Alerts) -> Alerts:
        alerts = alerts.with_columns({"certainty": certainties_of(alerts)})
        onsets = alerts.columns.get("start", alerts["sample"])
        due: list[Row] = [
            (at, {"sample": int(alerts["sample"][at])})
            for at, name in enumerate(alerts["finding"].tolist())
            if not any(
                start - self._shortest < onsets[at] < end - self._reach
                for start, end in self._ruled.get(name, ())
            )
        ]
        known = known_until(alerts)
        for cells in self._waiting:
            if cells["sample"] < known:
                sample = min(cells["sample"], alerts.until)
                said = {"evidence": _BY_USER, "certainty": "confirmed"}
                due.append((-1, cells | said | {"sample": sample, "time_s": sample / self._fs}))
        self._waiting = [each for each in self._waiting if each["sample"] >= known]
        return _table(alerts, sorted(due, key=lambda row: row[1]["sample"]), alerts.until)


def _is_run(kind: FindingKind) -> bool:
    """Whether the value counts all the beats of an episode."""
    return kind.unit == "beats" and kind.course != "gradual"


def _is_level(kind: FindingKind) -> bool:
    """Whether the value, like a QTc and unlike a count, also describes a part of an episode."""
    return kind.unit != "beats"


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, earlier_end = joined.pop()
            end = max(end, earlier_end)
        joined.append((start, end))
    return joined


def _completed(rows: Spans) -> Findings:
    """With the columns that an edit fills in."""
    usual: Mapping[str, Column] = {
        "start_s": rows["start"] / rows.fs,
        "end_s": rows["end"] / rows.fs,
        "value": np.full(len(rows), np.nan),
        "evidence": np.full(len(rows), ""),
        "note": np.full(len(rows), ""),
        "certainty": np.full(len(rows), "likely"),
    }
    columns = {**rows.columns, **{name: usual[name] for name in usual if name not in rows}}
    if columns["value"].dtype.kind in "iu":
        columns["value"] = columns["value"].astype(np.float64)
    return Findings(columns, fs=rows.fs, until=rows.until, marks=rows.marks)


def _table(source: Rows, rows: list[Row], until: int) -> Rows:
    if not rows:
        return source.take(slice(0), until=until)
    origins = np.array([origin for origin, _ in rows], np.int64)
    columns = {name: picked(source[name], origins) for name in source}
    for name in {name for _, cells in rows for name in cells} & set(columns):
        given = zip(rows, columns[name].tolist(), strict=True)
        values = np.array([cells.get(name, own) for (_, cells), own in given])
        columns[name] = values.astype(np.float64) if name == "value" else values
    return type(source)(columns, fs=source.fs, until=until, marks=source.marks)
