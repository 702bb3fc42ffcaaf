"""The node that marks motion noise."""

import numpy as np
from pydantic import Field

from flowecg import Indices, InputError, Node, NodeSettings, Samples, Signal, WindowBatch, Windower
from flowecg_morphology.ensemble.lms import (
    RATE_HZ,
    NormalisedLms,
    WindowSamples,
    decimated,
    held_over_gaps,
    referenced_level,
)
from flowecg_morphology.ensemble.tables import Motion

_SLOWEST_REFERENCE_HZ = 10.0


class MotionNoise(Node, name="ensemble.motion"):
    """Marks motion noise, per lead, with an LMS filter whose reference is the moving average.

    Give it a signal without baseline wander. `motion` is the RMS of the filter's output over the
    height of the QRS. The channels of `reference`, such as an accelerometer's, replace the moving
    average; they may have any unit, and any rate from 10 Hz.
    """

    class Settings(NodeSettings):
        step: float = Field(0.015625, gt=0, le=1)
        """The step of the LMS filter."""
        average_ms: float = Field(200.0, ge=40, le=2000)
        """The length of the moving average."""
        window_s: float = Field(2.0, ge=1, le=30)
        """The length of the spans that are judged."""
        threshold: float = Field(0.14, gt=0)
        """A span whose `motion` is higher is not usable."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.window_s + self._margin_s

    @property
    def _margin_s(self) -> float:
        return max(self.settings.average_ms / 2000, 1 / _SLOWEST_REFERENCE_HZ) + 3 / RATE_HZ

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        return Windower.end_s(until_s, self.settings.window_s) + self._margin_s

    def start(self, signal: Signal, reference: Signal | None = None) -> None:
        if reference is not None and reference.fs < _SLOWEST_REFERENCE_HZ:
            raise InputError(
                f"a reference at {reference.fs:g} Hz is too slow to follow motion. "
                f"It takes {_SLOWEST_REFERENCE_HZ:g} Hz or more."
            )
        settings = self.settings
        self._block = max(round(signal.fs / RATE_HZ), 1)
        rate_hz = signal.fs / self._block
        self._half_average = int(settings.average_ms / 2000 * signal.fs / self._block)
        self._filters = [
            NormalisedLms(rate_hz, settings.step, settings.threshold) for _ in signal.channels
        ]
        self._windower = Windower(
            signal.fs, settings.window_s, before_s=self._margin_s, after_s=self._margin_s
        )
        nowhere = np.empty(0, np.int64)
        self._no_rows = self._table(signal, nowhere, nowhere, np.empty(0))

    def process(self, signal: Signal, reference: Signal | None = None) -> Motion:
        self._windower.add(signal, *([] if reference is None else [reference]))
        if not self._windower.ready:
            return self._no_rows.take(slice(0), until=self._windower.until)
        batch = self._windower.take_all()
        around = batch.chunks[0]
        starts, ends = batch.starts - around.start, batch.ends - around.start
        levels = np.empty((len(starts), len(signal.channels)))
        for lead in range(len(signal.channels)):
            windows = decimated(around.lead(lead), starts, ends, self._block, self._half_average)
            levels[:, lead] = self.levels(lead, windows)
            if reference is not None:
                self._use_reference(windows, batch, levels[:, lead])
        return self._table(signal, batch.starts, batch.ends, levels.ravel())

    def levels(self, lead: int, windows: WindowSamples) -> Samples:
        """The motion in each window, with the moving average as the reference."""
        return self._filters[lead].levels(windows)

    def _use_reference(self, windows: WindowSamples, batch: WindowBatch, levels: Samples) -> None:
        signal, reference = batch.chunks
        for window, (start, count) in enumerate(zip(batch.starts, windows.counts, strict=True)):
            centres = start + (np.arange(count) + 0.5) * self._block
            at = (centres * (reference.fs / signal.fs)).astype(np.int64) - reference.start
            sensors = reference.data[at[at < len(reference)]].T
            if not np.isfinite(sensors).any():
                self.warn("where the reference is missing, the moving average stands in for it.")
                continue
            sensors = held_over_gaps(
                np.pad(sensors, ((0, 0), (0, count - sensors.shape[1])), "edge")
            )
            levels[window] = referenced_level(windows.inner(window), sensors, self.settings.step)

    def _table(self, signal: Signal, starts: Indices, ends: Indices, levels: Samples) -> Motion:
        columns = {
            "start": np.repeat(starts, len(signal.channels)),
            "end": np.repeat(ends, len(signal.channels)),
            "channel": np.tile(np.array(signal.channels, dtype=str), len(starts)),
            "motion": levels,
            "usable": levels <= self.settings.threshold,
        }
        return Motion(columns, fs=signal.fs, until=self._windower.until)
