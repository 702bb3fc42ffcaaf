"""Steps 2 to 4 of Kim, Kim and Park (2013): R is the highest peak within its refractory period."""

import math
from collections import deque
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flowecg import Indices, Samples, Signal

LEARNING_S = 2.0
"""The highest peak of this first stretch stands in for the R before the first."""
FIRST_RR_S = 0.875
"""The paper's example of a normal RR interval."""
LONGEST_RR_S = 2.0
"""A longer interval is a pause or a gap, and does not become the previous RR."""


class Peak(NamedTuple):
    sample: int
    potential: float
    """V, the absolute value of the signal without its baseline."""
    kurtosis: float
    """K, the paper's name for the sharpness of a peak."""


def peaks_of(lead: Samples, reach: int) -> Indices:
    """The samples whose absolute value is the largest within `reach` on either side.

    Of equal values the first counts. The first and last `reach` samples are only compared with.
    """
    from scipy.ndimage import maximum_filter1d

    size = np.fmax(np.abs(lead), 0.0)
    tops = np.flatnonzero((size == maximum_filter1d(size, 2 * reach + 1)) & (size > 0))
    tops = tops[(tops >= reach) & (tops < len(lead) - reach)]
    is_first = sliding_window_view(size, reach)[tops - reach].max(axis=1) < size[tops]
    peaks: Indices = tops[is_first]
    return peaks


def kurtosis_of(lead: Samples, peaks: Indices, reach: int) -> Samples:
    """Equation 2: the slopes, per sample, of both flanks where they pass half the potential.

    A flank that does not fall to half within `reach` samples, or meets a gap, adds nothing.
    """
    kurtosis, rows = np.zeros(len(peaks)), np.arange(len(peaks))
    for direction in (-1, 1):
        flanks = lead[peaks[:, None] + direction * np.arange(reach + 1)]
        flanks = flanks * np.sign(flanks[:, :1])
        is_below = flanks <= flanks[:, :1] / 2
        crossing = is_below.argmax(axis=1)
        slopes = flanks[rows, crossing - 1] - flanks[rows, crossing]
        kurtosis += np.where(is_below.any(axis=1), np.fmax(slopes, 0.0), 0.0)
    return kurtosis


def refractory_period(candidate: Peak, previous: Peak, reference: float, gain: float) -> float:
    """Equation 1: `gain` percent shorter for each 1% more kurtosis, and likewise for potential.

    The signs are those of the paper's prose; as printed, they would always shorten the period.
    """
    more_kurtosis = candidate.kurtosis / previous.kurtosis - 1
    more_potential = candidate.potential / previous.potential - 1
    return max(reference * (1 - gain * more_kurtosis - gain * more_potential), 0.0)


def longest_period_s(period_fraction: float, gain: float) -> float:
    """The period of a candidate with no potential and no kurtosis, after the longest RR."""
    return period_fraction * LONGEST_RR_S * (1 + 2 * gain)


def highest_potential(signal: Signal, centre: int, period: float) -> tuple[int, float]:
    """The sample and the potential of the highest point within `period` on either side."""
    first = max(centre - math.floor(period) - signal.start, 0)
    end = centre + math.floor(period) + 1 - signal.start
    potentials = np.fmax(np.abs(signal.data[first:end, 0]), 0.0)
    highest = int(potentials.argmax())
    return signal.start + first + highest, potentials[highest]


@dataclass
class RefractoryDetector:
    """Takes the peaks of a stream in order, and decides on each. Times are in samples."""

    fs: float
    candidate_fraction: float
    period_fraction: float
    period_gain: float
    shortest_period_ms: float

    def __post_init__(self) -> None:
        self._undecided: deque[Peak] = deque()
        self._previous_r: Peak | None = None
        self._previous_rr = FIRST_RR_S * self.fs
        self._previous_time = self._decided_until = -math.inf

    def push(self, peaks: list[Peak], signal: Signal, known: float) -> list[int]:
        """The R that are final, now that the signal and its peaks are `known` up to a sample."""
        self._undecided += peaks
        self._previous_r = self._previous_r or self._stand_in(known)
        found = []
        while self._previous_r and (candidate := self._next_candidate(self._previous_r)):
            period = self._period(candidate, self._previous_r)
            if known <= candidate.sample + period:
                break
            # Step 4. The period lies on both sides of the candidate, as in the paper's figure 9.
            self._undecided.popleft()
            sample, potential = highest_potential(signal, candidate.sample, period)
            if potential > candidate.potential:
                self._decided_until = sample - 1  # The higher peak is the next candidate.
            else:
                found.append(candidate.sample)
                self._accept(candidate, period)
        return found

    @property
    def first_undecided(self) -> float:
        return self._undecided[0].sample if self._undecided else math.inf

    def _stand_in(self, known: float) -> Peak | None:
        """The highest of the first peaks, once they are all known."""
        end = self.first_undecided + LEARNING_S * self.fs
        if known <= end:
            return None
        first_peaks = (peak for peak in self._undecided if peak.sample <= end)
        return max(first_peaks, key=attrgetter("potential"))

    def _next_candidate(self, previous_r: Peak) -> Peak | None:
        """Step 2: the next peak with at least 20% of the previous R's potential."""
        threshold = self.candidate_fraction * previous_r.potential
        while self._undecided:
            peak = self._undecided[0]
            if peak.sample > self._decided_until and peak.potential >= threshold:
                return peak
            self._undecided.popleft()
        return None

    def _period(self, candidate: Peak, previous_r: Peak) -> float:
        """Step 3: 35% of the previous RR, adapted to the candidate."""
        reference = self.period_fraction * self._previous_rr
        period = refractory_period(candidate, previous_r, reference, self.period_gain)
        return max(period, self.shortest_period_ms * self.fs / 1000)

    def _accept(self, r: Peak, period: float) -> None:
        if r.sample - self._previous_time <= LONGEST_RR_S * self.fs:
            self._previous_rr = r.sample - self._previous_time
        self._previous_r, self._previous_time = r, r.sample
        self._decided_until = r.sample + period
