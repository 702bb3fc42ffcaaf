"""The adaptive canceller."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from flowecg import Feedback, InputError, Node, NodeSettings, Samples, Signal, SignalBuffer, Spans
from flowecg_multisensor.adaptive import Steps, energy, filter_window, typical_peak
from flowecg_multisensor.alignment import Aligner
from flowecg_multisensor.high_pass import HighPass
from flowecg_multisensor.offset import without_offset
from flowecg_multisensor.schedule import (
    LONGEST_WINDOW_S,
    SHORTEST_WINDOW_S,
    Schedule,
    ScheduledWindow,
    advance,
)
from flowecg_multisensor.writers import SignalWriter

_SLOWEST_REFERENCE_HZ = 5.0
_OFFSET_MEMORY_S = 15.0
_POWER_MEMORY_S = 60.0
_LAD_ERROR_SHARE = 0.1
"""Plain LAD steps as NLMS would at an error of this share of the peak, an ECG's mean size."""


class Cancel(Node, name="sensors.cancel"):
    """Subtracts from each channel what an adaptive filter can predict from a reference.

    The reference may have any channels, unit and rate, as an accelerometer does. With no `good`
    peak fed back, the typical peak of the last window's output stands in for it.
    """

    class Settings(NodeSettings):
        method: Literal["switch", "nlms", "lad", "subtract"] = "switch"
        """NLMS, LAD (least absolute difference), or NLMS that gives way to LAD at large errors.
        `subtract` bypasses the filter, for references that are already scaled."""
        span_ms: float = Field(50.0, ge=0, le=1000)
        """How much of the reference's past the filter weighs. 0 is a single tap."""
        adapt_s: float = Field(0.25, ge=0.05, le=600)
        """About the time in which the weights follow a change. Less also distorts the ECG more."""
        above_hz: float | None = Field(2.0, ge=0.05, le=100)
        """The weights learn from what lies above this frequency, and are applied to all. The
        patent has no such filter (null)."""
        threshold_factor: float = Field(0.3, gt=0)
        """LAD takes over at this multiple of a good window's peak. The patent has 10."""
        window_s: float | None = Field(5.0, ge=SHORTEST_WINDOW_S, le=LONGEST_WINDOW_S)
        """How often the threshold is renewed. Set it to null when `windows` are wired in."""
        nlms_step: float | None = Field(None, gt=0, le=2)
        """μ₁, the step size of NLMS. By default it follows from `adapt_s` and the rate."""
        lad_step: float | None = Field(None, gt=0)
        """μ₂, the step size of LAD, in the signal's unit. By default μ₁ times the threshold."""
        epsilon: float | None = Field(None, ge=0)
        """ε, in the reference's unit squared. By default the power of the filter's input during
        recent movement, so that the weights rest while the reference does."""
        training_passes: int = Field(3, ge=0, le=20)
        """Weights that are new, or double the power, first adapt on the window so many times.
        The patent has 0."""
        remove_offset: bool = True
        """Whether to take the slowly changing mean off the reference. The patent does not."""
        subtract_within: float | None = Field(None, ge=1)
        """For references that are already scaled: in a window where subtracting them leaves at
        most this multiple of the power that the filter leaves, the filter is bypassed."""

    @property
    def lookahead_s(self) -> float:
        return (self.settings.window_s or 0.0) + 1 / _SLOWEST_REFERENCE_HZ

    def start(
        self, signal: Signal, reference: Signal, good: Feedback, windows: Spans | None = None
    ) -> None:
        if reference.fs < _SLOWEST_REFERENCE_HZ:
            raise InputError(
                f"a reference at {reference.fs:g} Hz is too slow to follow an artefact. "
                f"Give one of at least {_SLOWEST_REFERENCE_HZ:g} Hz."
            )
        fs, width = signal.fs, len(reference.channels)
        taps = 1 + round(self.settings.span_ms * fs / 1000)
        self._schedule = Schedule(fs, windows, self.settings.window_s)
        self._aligner = Aligner(reference, fs)
        self._signal = SignalBuffer(signal)
        self._reference = SignalBuffer(self._aligner.push(reference))
        self._offsets = np.full(width, np.nan)
        self._fast_reference = HighPass(self.settings.above_hz, fs, width)
        self._fast_signal = HighPass(self.settings.above_hz, fs, len(signal.channels))
        self._history = np.zeros((2, taps - 1, width))
        self._weights = np.zeros((len(signal.channels), taps, width))
        self._peaks = np.zeros(len(signal.channels))
        self._power = 0.0
        self._cleaned = SignalWriter(signal, signal.channels)

    def process(
        self, signal: Signal, reference: Signal, good: Feedback, windows: Spans | None = None
    ) -> Signal:
        self._signal.add(signal)
        self._reference.add(self._aligner.push(reference))
        schedule = self._schedule
        schedule.add(signal, windows)
        while schedule.is_ready(self._signal, self._reference):
            if (state := good.take()) is None:
                break
            self._cleaned.add(self._cancel(schedule.take(), state.get("peak", math.nan)))
        return self._cleaned.flush()

    def _cancel(self, scheduled: ScheduledWindow, good_peak: float) -> Samples:
        window = advance(self._signal, scheduled.start, scheduled.end)
        raw = self._reference_for(window)
        self._power *= math.exp(-len(window) / window.fs / _POWER_MEMORY_S)
        if not raw.any():
            self._rest()
            return window.data
        fast_signal = self._fast_signal(window.data)
        reference, fast_reference = self._forms_of(raw, window.fs)
        subtracted: Samples = window.data - reference[-len(window) :].sum(axis=1, keepdims=True)
        if self.settings.method == "subtract":
            return subtracted
        self._power = max(self._power, float(np.mean(np.square(fast_reference))))
        cleaned = np.empty(window.data.shape)
        for index, weights in enumerate(self._weights):
            lead, fast_lead = window.lead(index), np.ascontiguousarray(fast_signal[:, index])
            peak = good_peak if good_peak > 0 else self._peaks[index]
            steps = self._steps(peak or typical_peak(fast_lead, window.fs), window.fs)
            signals = lead, reference, fast_lead, fast_reference
            cleaned[:, index] = filter_window(
                signals, weights, steps, self.settings.training_passes
            )
            factor = self.settings.subtract_within
            if factor and energy(subtracted[:, index]) <= factor * energy(cleaned[:, index]):
                cleaned[:, index] = subtracted[:, index]
            if not good_peak > 0:
                self._peaks[index] = typical_peak(cleaned[:, index], window.fs)
        return cleaned

    def _reference_for(self, window: Signal) -> Samples:
        held = advance(self._reference, window.start, window.end)
        if len(held) == len(window) and not held.has_gaps:
            return held.data
        data = np.pad(held.data, ((0, len(window) - len(held)), (0, 0)), constant_values=np.nan)
        if np.isfinite(window.data[np.isnan(data).any(axis=1)]).any():
            self.warn("the reference has gaps or ends early; nothing is cancelled there.")
        return data

    def _rest(self) -> None:
        """A reference of zeros says that there is nothing to cancel. Only the weights are kept."""
        self._history[:], self._offsets[:] = 0.0, np.nan
        self._fast_signal.restart()
        self._fast_reference.restart()

    def _forms_of(self, reference: Samples, fs: float) -> Samples:
        """The reference without its offset, and high-passed, each after the taps' history."""
        share = -math.expm1(-len(reference) / fs / _OFFSET_MEMORY_S)
        fast = self._fast_reference(reference)
        fast[np.isnan(fast)] = 0.0
        if self.settings.remove_offset:
            whole = without_offset(reference, self._offsets, share)
        else:
            whole = np.where(np.isnan(reference), 0.0, reference)
        joined = np.concatenate([self._history, [whole, fast]], axis=1)
        self._history = joined[:, len(reference) :].copy()
        return joined

    def _steps(self, peak: float, fs: float) -> Steps:
        settings = self.settings
        epsilon = settings.epsilon
        if epsilon is None:
            epsilon = self._power * self._weights[0].size
        # The default epsilon doubles the divisor, so the step is doubled to match.
        nlms_step = settings.nlms_step or min(2 / (settings.adapt_s * fs), 1.0)
        if settings.method == "lad":
            lad_step = settings.lad_step or nlms_step * _LAD_ERROR_SHARE * peak
            return Steps(nlms_step, lad_step, 0.0, epsilon)
        threshold = settings.threshold_factor * peak
        lad_step = settings.lad_step or nlms_step * threshold
        if settings.method == "nlms":
            threshold = math.inf
        return Steps(nlms_step, lad_step, threshold, epsilon)
