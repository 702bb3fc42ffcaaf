"""Detects on the cleaned signal, calls each window reliable or not, and feeds back."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from flowecg import (
    Beats,
    Indices,
    InputError,
    Node,
    NodeRef,
    NodeSettings,
    Quality,
    Signal,
    SignalBuffer,
    Spans,
)
from flowecg_multisensor.quality_index import BEST_QI_A
from flowecg_multisensor.reliability import BeatShapes, WindowRhythm, rhythm_of, shapes_of
from flowecg_multisensor.schedule import Row, Schedule, ScheduledWindow, advance
from flowecg_multisensor.stitching import JITTER_S, Stitcher
from flowecg_multisensor.writers import RowWriter, schema_of

_COLUMNS = {"reliable": bool, "reason": str, "heart_rate_bpm": float, "usable": bool}
_GOOD_COLUMNS = dict.fromkeys(("rr_ms", "peak", "rms", "variance"), float)
_CONTEXT_S = 5.0
_SHAPES_S = 4.0
"""Shapes are judged over at least this time, since a short window has too few beats."""
_SLOWEST_BPM, _FASTEST_BPM = 25.0, 240.0
_HEARTBEAT_CORRELATION = 0.6
_LEARNING_CORRELATION = 0.9
_LOWEST_CREST = 2.0
_RMS_GROWTH = 1.1
"""A reliable window may hold some artefact, which must not pass for the size of the ECG."""


class CheckedWindows(Quality):
    column_names = ("start", "end", "qi_a", "agreeing", *_COLUMNS)


class Checked(NamedTuple):
    beats: Beats
    windows: CheckedWindows
    good: Spans


class ReliabilityCheck(Node, name="sensors.judge"):
    """Finds the beats of the cleaned signal and says which windows can be relied on.

    `good` has a row for each window, with the values of the latest reliable one, to feed back.
    """

    class Settings(NodeSettings):
        detector: NodeRef = NodeRef(use="qrs.flow")
        """The detector. It starts afresh for each window, a few seconds ahead of it."""
        agreeing: int = Field(3, ge=1)
        """The number of channels that must agree on every beat for the looser limit on RR."""
        agreed_rr_tolerance: float = Field(0.4, gt=0, le=1)
        """The share by which any RR may differ from the good one, if the channels agree."""
        rr_tolerance: float = Field(0.3, gt=0, le=1)
        """The same if they do not."""
        count_tolerance: float = Field(0.1, gt=0, le=1)
        """The share by which the number of beats may then differ."""
        likeness: float = Field(0.7, ge=0, le=1)
        """Each beat must correlate this well with another. The patent has 0."""
        relearn: bool = True
        """Whether two steady windows in a row at a new heart rate make it the good one. The
        patent has no way back after a change of rate (false)."""
        spare_beats: int = Field(1, ge=0)
        """The count may always differ by so many, since a window's edges fall anywhere. The patent
        has 0."""
        edge_ms: float = Field(250.0, ge=0, le=500)
        """A QRS this near a window's end may be cut, so the next window decides on it. The patent
        has 0."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.edge_ms / 1000 + JITTER_S

    def start(self, signal: Signal, windows: Spans) -> None:
        if len(signal.channels) != 1:
            raise InputError(f"{self.name} reads one channel. Put sensors.select before it.")
        windows.require("qi_a", "agreeing")
        self._fs = fs = signal.fs
        self._edits = self.context.edits_at(fs)
        self._schedule = Schedule(fs, windows)
        self._buffer = SignalBuffer(signal)
        self._beats = Stitcher(self.settings.edge_ms / 1000, fs)
        self._rows = RowWriter({**schema_of(windows), **_COLUMNS}, fs)
        self._good_rows = RowWriter(_GOOD_COLUMNS, fs)
        self._good = dict.fromkeys(_GOOD_COLUMNS, math.nan)
        self._proposed_rr = self._previous_beat = math.nan
        self._had_heartbeat = False
        self._reliable_samples, self._reliable_beats = 0, 0.0

    def process(self, signal: Signal, windows: Spans) -> Checked:
        self._buffer.add(signal)
        self._schedule.add(signal, windows)
        while self._schedule.is_ready(self._buffer):
            self._check(self._schedule.take())
        until = self._schedule.until
        if signal.last and windows.last:
            self._beats.finish(until)
            self._summarise()
        checked = CheckedWindows.accept(self._rows.flush(until))
        return Checked(self._beats.flush(), checked, self._good_rows.flush(until))

    def _check(self, scheduled: ScheduledWindow) -> None:
        fs, row, edge = self._fs, scheduled.rows[0], self._beats.edge
        around = advance(self._buffer, scheduled.start - round(_CONTEXT_S * fs), scheduled.end)
        window = around.between(scheduled.start, scheduled.end)
        detected = self._detect(around)
        beats = self._beats.add(detected + around.start, scheduled.end)
        first = min(scheduled.start - edge, scheduled.end - round(_SHAPES_S * fs)) - around.start
        shapes = shapes_of(around.lead(), detected[detected < len(around) - edge], first, fs)
        rhythm = rhythm_of(beats, self._previous_beat, scheduled.start - edge, scheduled.end - edge)

        proposed_rr, self._proposed_rr = self._proposed_rr, math.nan
        reason = self._signal_fault(window, shapes)
        if not reason and not self._keeps_good_rhythm(row, rhythm):
            reason = self._rhythm_fault(rhythm, shapes, proposed_rr)
        self._note_breaks(window, shapes)
        if not reason:
            self._learn(row, window, rhythm)
        elif reason != Quality.EXCLUDED and not window.has_gaps:
            # The loop needs one verdict for each window, so its middle decides.
            middle = (window.start + window.end) // 2
            reason = "" if self._edits.covers("usable", middle) else reason
        bpm = math.nan if reason else 60 * fs / rhythm.mean_rr
        outcome = {"reliable": not reason, "usable": not reason, "reason": reason}
        self._rows.add(scheduled, {**row, **outcome, "heart_rate_bpm": bpm})
        self._good_rows.add(scheduled, self._good)

    def _detect(self, around: Signal) -> Indices:
        """The beats of a stretch, counted from its start."""
        whole = Signal(
            around.data, around.fs, channels=around.channels, unit=around.unit, last=True
        )
        with contextlib.closing(self.settings.detector.open(self)) as runner:
            samples: Indices = runner.push(whole)["sample"]
        return samples

    def _note_breaks(self, window: Signal, shapes: BeatShapes) -> None:
        least = min(_HEARTBEAT_CORRELATION, self.settings.likeness)
        has_heartbeat = shapes.median_correlation >= least
        # A burst of noise keeps its beats, which are mostly true; an empty chair does not.
        self._beats.observe(window, has_heartbeat or self._had_heartbeat)
        self._had_heartbeat = has_heartbeat
        is_unbroken = has_heartbeat and not window.has_gaps
        self._previous_beat = self._beats.last_beat if is_unbroken else math.nan

    def _signal_fault(self, window: Signal, shapes: BeatShapes) -> str:
        if self._edits.excludes(window.start, window.end - 1):
            return Quality.EXCLUDED
        if window.has_gaps:
            return "no_sensors" if np.isnan(window.data).all() else Quality.GAP
        if shapes.lowest_correlation < self.settings.likeness:
            return "no_heartbeat" if shapes.median_correlation < _HEARTBEAT_CORRELATION else "shape"
        return "shape" if self.settings.likeness and shapes.crest < _LOWEST_CREST else ""

    def _keeps_good_rhythm(self, row: Row, rhythm: WindowRhythm) -> bool:
        settings = self.settings
        good_rr = self._good["rr_ms"] * self._fs / 1000
        if row["agreeing"] >= settings.agreeing and row["qi_a"] == BEST_QI_A:
            return rhythm.intervals_fit(good_rr, settings.agreed_rr_tolerance)
        return rhythm.intervals_fit(good_rr, settings.rr_tolerance) and rhythm.count_fits(
            good_rr, settings.count_tolerance, settings.spare_beats
        )

    def _rhythm_fault(self, rhythm: WindowRhythm, shapes: BeatShapes, proposed_rr: float) -> str:
        """Why a window off the good rhythm cannot set a new one; empty if it can."""
        tolerance = self.settings.rr_tolerance
        is_plausible = _SLOWEST_BPM <= 60 * self._fs / rhythm.mean_rr <= _FASTEST_BPM
        if not (is_plausible and rhythm.intervals_fit(rhythm.mean_rr, tolerance)):
            return "irregular"
        if shapes.median_correlation < _LEARNING_CORRELATION:
            return "shape"
        is_confirmed = self.settings.relearn and rhythm.intervals_fit(proposed_rr, tolerance)
        if is_confirmed or math.isnan(self._good["rr_ms"]):
            return ""
        self._proposed_rr = rhythm.mean_rr
        return "rate_change"

    def _learn(self, row: Row, window: Signal, rhythm: WindowRhythm) -> None:
        self._good = {
            "rr_ms": 1000 * rhythm.mean_rr / self._fs,
            "peak": float(np.abs(window.data).max()),
            "rms": float(np.fmin(window.data.std(), _RMS_GROWTH * self._good["rms"])),
            "variance": row.get("variance", math.nan),
        }
        self._reliable_samples += len(window)
        self._reliable_beats += len(window) / rhythm.mean_rr

    def _summarise(self) -> None:
        reliable = self._reliable_samples
        self.summarise(
            usable_share=reliable / max(self._schedule.until, 1),
            heart_rate_bpm=60 * self._fs * self._reliable_beats / reliable if reliable else None,
        )
        if not reliable:
            self.warn("no window is reliable, so there is no heart rate. See each one's reason.")
