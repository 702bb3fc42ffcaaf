"""The node `picker.refractory`."""

import math

import numpy as np
from pydantic import Field

from flowecg import BeatLog, Beats, Node, NodeSettings, Signal, SignalBuffer
from flowecg_qrs.published.one_lead import require_one_lead
from flowecg_qrs.published.peaks import Peaks
from flowecg_qrs.published.refractory import LEARNING_S, Peak, RefractoryDetector, longest_period_s

_SILENCE_S = 10.0


class RefractoryPicker(Node, name="picker.refractory"):
    """Takes a peak as R if the signal is nowhere higher within its adaptive refractory period."""

    class Settings(NodeSettings):
        candidate_fraction: float = Field(0.2, gt=0, lt=1)
        """Candidates are the peaks with at least this share of the previous R's potential."""
        period_fraction: float = Field(0.35, gt=0, le=1)
        """The reference period, as a share of the previous RR."""
        period_gain: float = Field(0.125, ge=0, le=1)
        """The percentage by which the period shortens for each 1% more potential or kurtosis."""
        shortest_period_ms: float = Field(0.0, ge=0, le=1000)
        """A lower bound on the period. The paper has none."""

    @property
    def lookahead_s(self) -> float:
        settings = self.settings
        return max(LEARNING_S, longest_period_s(settings.period_fraction, settings.period_gain))

    def start(self, signal: Signal, peaks: Peaks) -> None:
        require_one_lead(signal)
        self._detector = RefractoryDetector(signal.fs, **self.settings.model_dump())
        self._signal = SignalBuffer(signal)
        self._log = BeatLog(signal.fs)
        self._last_beat = 0

    def process(self, signal: Signal, peaks: Peaks) -> Beats:
        self._signal.add(signal)
        self._log.observe(signal)
        known = min(signal.end, peaks.until)
        rows = list(map(Peak, *(peaks[name].tolist() for name in Peak._fields)))
        held = self._signal.between(0, signal.end)
        found = self._detector.push(rows, held, math.inf if peaks.last else known)
        until = int(min(self._detector.first_undecided, known))
        self._signal.drop_before(until - math.ceil(self.lookahead_s * signal.fs))
        self._warn_of_silence([self._last_beat, *found, until], signal.fs)
        return self._log.emit(found, until)

    def _warn_of_silence(self, samples: list[int], fs: float) -> None:
        self._last_beat = samples[-2]
        if np.diff(samples).max() > _SILENCE_S * fs:
            self.warn(
                f"no R was found for over {_SILENCE_S:g} s. After one large artefact, the "
                "published threshold can stay above every beat; qrs.refractory recovers from that."
            )
