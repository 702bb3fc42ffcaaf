"""Noise references from the sensors next to the chosen ones."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from flowecg import (
    Feedback,
    Indices,
    InputError,
    Node,
    NodeSettings,
    Samples,
    Signal,
    SignalBuffer,
    Spans,
    Table,
)
from flowecg_multisensor.crossfade import CrossFade
from flowecg_multisensor.high_pass import above
from flowecg_multisensor.regression import best_neighbours, loses_heartbeat, most_correlated, rms
from flowecg_multisensor.schedule import Schedule, ScheduledWindow, advance, require_same_rate
from flowecg_multisensor.writers import RowWriter, SignalWriter, schema_of

_COLUMNS = {"left_reference": str, "right_reference": str}
_FIT_ABOVE_HZ = 1.0
_BEAT_ONSET_S = 0.25


class References(NamedTuple):
    signal: Signal
    windows: Spans


class NoiseReference(Node, name="sensors.reference"):
    """On each side, the chosen sensor minus the neighbour that best explains the channel's noise.

    By default each reference is scaled by least squares, so that the canceller's weights stay
    valid when the sensors change. It is zero while there is nothing to cancel. The selector's
    `peaks` and the `good` size of the ECG tell when it would cancel the heartbeat.
    """

    class Settings(NodeSettings):
        quiet_ratio: float = Field(0.25, ge=0)
        """A difference whose RMS is under this share of the ECG's is not used. The patent has 0."""
        protect: bool = True
        """Whether to withhold references that would cancel the heartbeat. The patent does not."""
        regression: bool = True
        """Choose both neighbours together, and scale each reference, by least squares. The patent
        (false) takes each side's most correlated difference as it is."""
        penalise_leak: bool = True
        """In that choice, avoid neighbours whose difference holds much ECG."""
        fade_ms: float = Field(500.0, ge=0, le=1000)
        """A step at a change of sensors becomes an offset that fades in this time. The patent
        leaves the step (0)."""

    def start(
        self,
        left: Signal,
        right: Signal,
        windows: Spans,
        good: Feedback,
        peaks: Table | None = None,
    ) -> None:
        require_same_rate(left, right)
        windows.require("left", "right")
        if peaks is not None:
            peaks.require("sample")
        self._schedule = Schedule(left.fs, windows)
        self._buffers = SignalBuffer(left), SignalBuffer(right)
        self._peaks: Indices = np.empty(0, np.int64)
        self._fade = CrossFade(self.settings.fade_ms, left.fs, 2)
        self._signal = SignalWriter(left, ["left", "right"])
        self._rows = RowWriter({**schema_of(windows), **_COLUMNS}, left.fs)

    def process(
        self,
        left: Signal,
        right: Signal,
        windows: Spans,
        good: Feedback,
        peaks: Table | None = None,
    ) -> References:
        self._buffers[0].add(left)
        self._buffers[1].add(right)
        if peaks is not None:
            self._peaks = np.concatenate([self._peaks, peaks["sample"]])
        peaks_until = math.inf if peaks is None or peaks.last else peaks.until
        schedule = self._schedule
        schedule.add(left, windows)
        while schedule.is_ready(*self._buffers) and schedule.next_end <= peaks_until:
            if (state := good.take()) is None:
                break
            scheduled = schedule.take()
            references, names = self._references(scheduled, state.get("rms", math.nan))
            self._signal.add(self._fade.join(references, scheduled.end - scheduled.start))
            self._rows.add(
                scheduled, {**scheduled.rows[0], **dict(zip(_COLUMNS, names, strict=True))}
            )
            self.show_in_monitor(
                "Sensors",
                _states(left.channels, scheduled.rows[0]["left"], names),
                _states(right.channels, scheduled.rows[0]["right"], names),
            )
        return References(self._signal.flush(), self._rows.flush(schedule.until))

    def _references(self, scheduled: ScheduledWindow, good_rms: float) -> tuple[Samples, list[str]]:
        """The two references, from the sample before the window on, and their neighbours."""
        row = scheduled.rows[0]
        left, right = (advance(each, scheduled.start - 1, scheduled.end) for each in self._buffers)
        onsets = self._take_peaks(scheduled.end) - left.start - round(_BEAT_ONSET_S * left.fs)
        references, names = np.zeros((len(left), 2)), ["", ""]
        if not row["left"]:
            return references, names
        on_left, on_right = _sensor(left, row["left"]), _sensor(right, row["right"])
        differences = np.hstack([on_left - left.data, on_right - right.data])
        channel = above(on_left - on_right, _FIT_ABOVE_HZ, left.fs)[:, 0]
        fast = above(differences, _FIT_ABOVE_HZ, left.fs)
        unknown = np.isnan(channel)
        unknown[: scheduled.start - left.start] = True
        channel[unknown], fast[unknown] = 0.0, 0.0
        chosen = self._fit(channel, fast, len(left.channels), onsets, good_rms)
        for side, (column, weight) in enumerate(chosen):
            if weight:
                references[:, side] = weight * differences[:, column]
                names[side] = (left.channels + right.channels)[column]
        return references, names

    def _fit(
        self, channel: Samples, fast: Samples, left_count: int, onsets: Indices, good_rms: float
    ) -> list[tuple[int, float]]:
        """Each side's column of `fast` and its weight, or nothing if it is better not to cancel."""
        sizes = np.sqrt(np.einsum("ij,ij->j", fast, fast) / len(fast))
        # A neighbour with a gap has no size, and drops out here too.
        is_useful = sizes > self.settings.quiet_ratio * np.fmin(rms(channel), good_rms)
        if not is_useful.any():
            return []
        fast[:, ~is_useful] = 0.0
        ecg_rms = good_rms if self.settings.penalise_leak else math.nan
        if self.settings.regression:
            columns, fitted = best_neighbours(channel, fast, left_count, ecg_rms)
            weights = fitted
        else:
            columns = most_correlated(channel, fast, left_count)
            fitted = np.linalg.lstsq(fast[:, columns], channel)[0].astype(np.float64)
            weights = is_useful[columns].astype(np.float64)
        rest = channel - fast[:, columns] @ fitted
        if self.settings.protect and loses_heartbeat(channel, rest, onsets, good_rms):
            return []
        return list(zip(columns, weights.tolist(), strict=True))

    def _take_peaks(self, end: int) -> Indices:
        count = self._peaks.searchsorted(end)
        taken, self._peaks = self._peaks[:count], self._peaks[count:]
        return taken


def _sensor(side: Signal, name: str) -> Samples:
    if name not in side.channels:
        raise InputError(
            f"the chosen sensor {name!r} is not among {', '.join(side.channels)}. "
            "Wire left and right as for sensors.screen."
        )
    return side.data[:, side.channels.index(name), None]


def _states(
    sensors: Sequence[str], chosen: str, references: Sequence[str]
) -> dict[str, Literal["on", "standby", "off"]]:
    states: dict[str, Literal["on", "standby", "off"]] = {}
    for name in sensors:
        if name == chosen:
            states[f"{name} in use"] = "on"
        elif name in references:
            states[f"{name} reference"] = "standby"
        else:
            states[name] = "off"
    return states
