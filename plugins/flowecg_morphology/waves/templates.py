"""Runs any delineator, which expects a signal and its beats, on templates."""

import math
from collections.abc import Callable

import numpy as np

from flowecg import Beats, Indices, InputError, Runner, Samples, Signal
from flowecg_morphology.waves.grid import POINT_COUNT, POINTS

_SPARE_SAMPLES = 8
_OPTIONAL = ("q", "r", "s")


class TemplateStream:
    """One lead's templates as a stream of single beats, with a gap after each.

    The gap outlasts the delineator's look-ahead, so that each template's marks come at once.
    """

    def __init__(
        self, open_delineator: Callable[[], Runner], lookahead_s: float, fs: float, channel: str
    ) -> None:
        self._open, self._fs, self._channel = open_delineator, fs, channel
        self._is_streamed = math.isfinite(lookahead_s)
        self._gap = math.ceil(lookahead_s * fs) + _SPARE_SAMPLES if self._is_streamed else 0
        self._runner, self._end = open_delineator(), 0

    def delineate(self, waveforms: Samples, r_index: Indices) -> Samples:
        """The marks (templates, POINTS), as offsets from each R."""
        if self._is_streamed:
            return self._push(waveforms, r_index)
        marks = np.empty((len(waveforms), POINT_COUNT))
        for row in range(len(waveforms)):  # Each template is a whole record.
            marks[row] = self._push(waveforms[row : row + 1], r_index[row : row + 1])
            self._runner.close()
            self._runner, self._end = self._open(), 0
        return marks

    def close(self) -> None:
        self._runner.close()

    def _push(self, waveforms: Samples, r_index: Indices) -> Samples:
        count, width = waveforms.shape
        strip = np.full((count, width + self._gap), np.nan)
        strip[:, :width] = waveforms
        peaks = self._end + np.arange(count) * strip.shape[1] + r_index
        fs, last = self._fs, not self._is_streamed
        signal = Signal(strip.ravel(), fs, start=self._end, channels=[self._channel], last=last)
        self._end = signal.end
        columns = {"sample": peaks, "time_s": peaks / fs, "rr_ms": np.full(count, np.nan)}
        beats = Beats(columns, fs=fs, until=signal.end, last=last)
        waves = self._runner.push(signal=signal, beats=beats)
        waves.require("sample", "channel", *(name for name in POINTS if name not in _OPTIONAL))
        waves = waves.take(waves["channel"] == self._channel)
        if not np.isin(waves["sample"], peaks).all():
            raise InputError("the delineator gives its rows later than its lookahead_s says.")
        marks = np.full((count, POINT_COUNT), np.nan)
        for index, name in enumerate(POINTS):
            marks[peaks.searchsorted(waves["sample"]), index] = waves.columns.get(name, np.nan)
        return np.asarray(marks - peaks[:, None])
