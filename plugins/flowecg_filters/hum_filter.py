"""The base of the mains notches. They subtract an estimate of the hum, so the phase stays."""

import math

import numpy as np
from pydantic import Field

from flowecg import NodeSettings, Samples, Signal, SlidingFilter
from flowecg_filters.hum import HOP_S, Tones

LOWEST_TONE_HZ = 15.0  # Below this, a frame cannot tell hum from the heartbeat.


class HumSettings(NodeSettings):
    harmonics: int = Field(3, ge=1, le=20)
    """How many multiples of the mains to remove, the first included, as far as Nyquist."""


class HumFilter(SlidingFilter):
    """Works on frames that lie on a grid fixed to the stream's start."""

    def design(self) -> tuple[tuple[float, ...], int, int]:
        """The possible mains, the harmonics, and the frames averaged on either side."""
        raise NotImplementedError

    def estimate(self, values: Samples, half: int) -> Samples:
        """The hum in `values`, without the `half` + 1 hops at each end."""
        raise NotImplementedError

    @property
    def reach_s(self) -> float:
        return (self.design()[2] + 2) * HOP_S

    def prepare(self, fs: float) -> int:
        mains, harmonics, self._half = self.design()
        self._hop = max(math.floor(HOP_S * fs), 1)
        self.tones = [Tones(hz, fs, self._hop) for hz in self._tones_hz(mains, harmonics, fs)]
        return (self._half + 2) * self._hop if self.tones else 0

    def filter_lead(self, lead: Samples, around: Signal, start: int, result: Samples) -> None:
        result[:] = lead[start - around.start :][: len(result)]
        if not self.tones:
            return
        hop, margin = self._hop, (self._half + 1) * self._hop
        first, end = start // hop * hop, math.ceil((start + len(result)) / hop) * hop
        # Hum does not continue in a mirror image, so what lies beyond the ends is a gap.
        values = np.full(end - first + 2 * margin, np.nan)
        offset = first - margin - around.start
        known = lead[max(offset, 0) : offset + len(values)]
        values[max(-offset, 0) :][: len(known)] = known
        result -= self.estimate(values, self._half)[start - first :][: len(result)]

    def _tones_hz(self, mains: tuple[float, ...], harmonics: int, fs: float) -> list[list[float]]:
        families = []
        for mains_hz in mains:
            alias_hz = abs(mains_hz - fs * round(mains_hz / fs))
            is_removable = alias_hz >= LOWEST_TONE_HZ
            if mains_hz > fs / 2:
                outcome = "is removed instead" if is_removable else "lies in the ECG and stays"
                self.warn(
                    f"mains of {mains_hz:g} Hz is above the Nyquist frequency of {fs / 2:g} Hz; "
                    f"its alias at {alias_hz:.4g} Hz {outcome}."
                )
            if is_removable:
                multiples = [mains_hz * order for order in range(2, harmonics + 1)]
                families.append([mains_hz, *(hz for hz in multiples if hz <= fs / 2)])
        return families
