"""The node that gives a row of every measure for each named span."""

import math
from typing import Any, TypeVar

from flowecg import (
    Beats,
    Events,
    Node,
    NodeRef,
    Runner,
    Spans,
    Table,
    known_until,
    read_bids_events,
)
from flowecg_hrv import marker_segments, segment_files
from flowecg_hrv.breathing_spans import BreathingSpans
from flowecg_hrv.rows import extent, stack_rows
from flowecg_hrv.segment_files import Segment
from flowecg_hrv.settings import TimeDomainSettings
from flowecg_hrv.summary import OUTSIDE_HF_PERCENT, Summary, new_summary

_OWN_ANNOTATIONS = "annotations"
_MISSING_S = 1.0
_LATEST_S = 1e12  # A segment without an end runs to that of the record.
Rows = TypeVar("Rows", bound=Events)


class _Analysis:
    """One segment, measured as a record of its own that begins at the segment's start."""

    def __init__(self, start: int, end: int, runners: list[Runner], summary: Summary) -> None:
        self._start, self._end = start, end
        self._runners = runners
        self.summary = summary

    def push(self, intervals: Beats, breathing: Spans | None, is_last: bool) -> None:
        measures, tachogram, spectrum = self._runners
        inputs: dict[str, Any] = {"intervals": self._own(intervals, is_last)}
        if breathing is not None:
            inputs["breathing"] = self._own(breathing, is_last)
        windows = measures.push_all(**inputs)["windows"]
        self.summary.add_intervals(inputs["intervals"])
        self.summary.add_windows(spectrum.push(tachogram.push(windows)))

    def _own(self, rows: Rows, is_last: bool) -> Rows:
        rows = rows.between(self._start, self._end)
        until = max(min(rows.until, self._end) - self._start, 0)
        # Not `shifted`, which would round `time_s` to whole samples.
        own = rows.with_columns(
            {name: rows[name] - self._start for name in rows.marks}, until=until
        )
        own.last = is_last
        return own


class SegmentSummaries(Node, name="hrv.segments"):
    """A row for each named span, with `name` and the columns of `hrv.summary`.

    Each span gets windows of its own, from its start, through new instances of the three nodes
    that the settings name. The input `hrv` only tells the columns. The user's `segment` edits are
    added to the spans, and further columns of a CSV file, such as `group`, to the rows.
    """

    class Settings(TimeDomainSettings):
        segments: str | None = None
        """A CSV file of `name,start_s,end_s`, or a BIDS events file; a folder, or a path with
        `{record}`, for a file per record; the word `annotations` for the input's own spans; or
        rules on its markers, such as `markers:rest..task,stimulus+30s`."""
        measures: NodeRef = NodeRef(use="hrv.measures")
        """The node that cuts and measures windows."""
        tachogram: NodeRef = NodeRef(use="hrv.tachogram")
        """The node that interpolates them."""
        spectrum: NodeRef = NodeRef(use="hrv.zoom_fft")
        """The node that gives their band powers."""

    @property
    def lookahead_s(self) -> float:
        return math.inf

    def start(self, intervals: Beats, hrv: Spans, breathing: BreathingSpans | None = None) -> None:
        self._hrv, self._fs = hrv, intervals.fs
        self._further: list[dict[str, str]] = []
        drawn = self.context.edits_at(self._fs).named("segment")
        self._segments = self._read() + [
            Segment(each.label, each.sample / self._fs, (each.end or 0) / self._fs)
            for each in drawn
        ]
        self._waiting = sorted(range(len(self._segments)), key=lambda at: -self._edges(at)[0])
        self._open: dict[int, _Analysis] = {}
        self._done: dict[int, dict[str, Any]] = {}
        self._example = {"name": "", **extent(0, 0, self._fs), **self._new_summary().row()}
        # A column of the file that has the name of a measure must not take its place.
        self._further = [
            {
                f"segment_{name}" if name in self._example else name: text
                for name, text in cells.items()
            }
            for cells in self._further
        ]
        if given := self._further:
            self._example |= dict.fromkeys(given[0], "")
            # What all the record's rows agree on, such as its group, holds for a drawn one too.
            shared = {k: v if all(e[k] == v for e in given) else "" for k, v in given[0].items()}
            self._further += [shared] * len(drawn)
        self._no_rows = stack_rows([], self._example)

    def process(
        self, intervals: Beats, hrv: Spans, breathing: BreathingSpans | None = None
    ) -> Table:
        streams = (intervals,) if breathing is None else (intervals, breathing)
        known = known_until(*streams)
        # A row may lie beyond its chunk's `until`.
        reached = max(_reach(each) for each in streams) if self._waiting else 0
        while self._waiting and (self._edges(self._waiting[-1])[0] < reached or math.isinf(known)):
            self._begin(self._waiting.pop())
        for at, analysis in list(self._open.items()):
            is_last = known >= self._edges(at)[1]
            analysis.push(intervals, breathing, is_last)
            if is_last:
                self._done[at] = self._row(at, self._open.pop(at).summary, intervals.until)
        if not (intervals.last and hrv.last and self._done):
            return Table(self._no_rows, fs=self._fs, until=intervals.until if intervals.last else 0)
        rows = [self._done[at] for at in sorted(self._done)]
        for segment, row in zip(self._segments, rows, strict=True):
            self._warn_about(segment, row)
        return Table(stack_rows(rows, self._example), fs=self._fs, until=intervals.until)

    def _read(self) -> list[Segment]:
        setting, context = self.settings.segments, self.context
        if setting is None:
            return []
        if setting.startswith(marker_segments.PREFIX):
            rules = setting.removeprefix(marker_segments.PREFIX)
            return marker_segments.from_markers(rules, context.annotations, self.warn)
        if setting == _OWN_ANNOTATIONS:
            return marker_segments.from_durations(context.annotations, "the input")
        path = segment_files.file_for(setting, context.input)
        self.depends_on(path)
        self.record(file=str(path))
        if segment_files.is_events_file(path):
            events = read_bids_events(path, context.events_zero_s)
            return marker_segments.from_durations(events, path.name)
        if not (segments := segment_files.read_segments(path, context.input, context.start_time)):
            record = f" for the record {context.input.stem}" if context.input else ""
            self.warn(f"{path} has no segment{record}.")
        self._further = segment_files.further_cells(path, context.input)
        return segments

    def _edges(self, at: int) -> tuple[int, int]:
        _, start_s, end_s = self._segments[at]
        start, end = (
            math.floor(min(max(each, 0), _LATEST_S) * self._fs + 0.5) for each in (start_s, end_s)
        )
        return start, end

    def _new_summary(self) -> Summary:
        return new_summary(self._hrv, self.settings, self.context.max_rate_bpm)

    def _begin(self, at: int) -> None:
        nodes = self.settings.measures, self.settings.tachogram, self.settings.spectrum
        runners = [each.open(self) for each in nodes]
        self._open[at] = _Analysis(*self._edges(at), runners, self._new_summary())

    def _row(self, at: int, summary: Summary, record_end: int) -> dict[str, Any]:
        start, end = (min(each, record_end) for each in self._edges(at))
        row = {"name": self._segments[at].name, **extent(start, end, self._fs), **summary.row()}
        row |= self._further[at] if self._further else {}
        return row if end > start else row | {"reason": "outside the record"}

    def _warn_about(self, segment: Segment, row: dict[str, Any]) -> None:
        asked_s, held_s = segment.end_s - segment.start_s, row["end_s"] - row["start_s"]
        if held_s < asked_s - _MISSING_S < math.inf or not held_s:
            self.warn(
                f"the record holds {held_s:.0f} s of the segment {segment.name!r:.60}, which runs "
                f"from {segment.start_s:g} to {segment.end_s:g} s."
            )
        if row["nn_count"] and row.get("breathing_outside_hf_percent", 0) >= OUTSIDE_HF_PERCENT:
            self.warn(
                f"breathing lies outside the HF band in the segment {segment.name!r:.60}, so its "
                "HF and LF/HF mislead."
            )


def _reach(rows: Events) -> int:
    """The sample before which all these rows end."""
    if not len(rows):
        return rows.until
    return max(rows.until, int(rows["end" if "end" in rows else "sample"][-1]) + 1)
