"""The base of the low-pass, high-pass and band-pass filters, all of zero phase."""

import math

from pydantic import Field

from flowecg import NodeSettings, Samples, SlidingFilter
from flowecg_filters.fir import LowpassFir, lowpass_reach_s
from flowecg_filters.windows import trimmed

LOWEST_HZ = 0.01
HIGHEST_HZ = 50_000.0
_MAX_STEEPNESS = 100  # The cutoff over the transition; the number of taps grows with it.
_ADAPTED_SHARE_OF_NYQUIST = 0.8


class BandFilter(SlidingFilter):
    """The difference of two low-passes, either of which may be absent."""

    def edges_hz(self) -> tuple[float, float, float | None]:
        """The lower cutoff (or 0), the upper one (or inf) and the transition, if it is set."""
        raise NotImplementedError

    @property
    def reach_s(self) -> float:
        cutoffs = [hz for hz in self.edges_hz()[:2] if 0 < hz < math.inf]
        return max(lowpass_reach_s(hz, self._transition_hz(hz)) for hz in cutoffs)

    def prepare(self, fs: float) -> int:
        low_hz, high_hz, _ = self.edges_hz()
        self._lower = self._upper = None
        if high_hz < fs / 2:
            self._upper = LowpassFir(high_hz, self._transition_hz(high_hz), fs)
        elif high_hz < math.inf:
            self._warn_of_nyquist(high_hz, fs, "there is nothing above it to remove")
        if low_hz >= fs / 2:
            low_hz = _ADAPTED_SHARE_OF_NYQUIST * fs / 2
            self._warn_of_nyquist(self.edges_hz()[0], fs, f"{low_hz:g} Hz is used instead")
        if low_hz:
            self._lower = LowpassFir(low_hz, self._transition_hz(low_hz), fs)
        return max((each.reach for each in (self._lower, self._upper) if each), default=0)

    def apply(self, padded: Samples) -> Samples:
        kept = self._upper(padded, self.reach) if self._upper else trimmed(padded, self.reach)
        return kept - self._lower(padded, self.reach) if self._lower else kept

    def _transition_hz(self, cutoff_hz: float) -> float:
        low_hz, high_hz, given_hz = self.edges_hz()
        wanted_hz = given_hz or min(cutoff_hz, high_hz - low_hz)
        return min(max(wanted_hz, cutoff_hz / _MAX_STEEPNESS), 2 * cutoff_hz)

    def _warn_of_nyquist(self, cutoff_hz: float, fs: float, outcome: str) -> None:
        self.warn(
            f"the cutoff of {cutoff_hz:g} Hz is not below the Nyquist frequency of "
            f"{fs / 2:g} Hz; {outcome}."
        )


class EdgeSettings(NodeSettings):
    transition_hz: float | None = Field(None, ge=LOWEST_HZ, le=HIGHEST_HZ)
    """The width of the transition band, from 1% to 200% of the cutoff frequency; by default 100%.
    Narrower is sharper, rings longer and looks further ahead."""
