"""Carries the label S through a tachycardia that outlasts the features' memory of its onset."""

import numpy as np

from flowecg import Column, Samples

_SLOWEST_MS = 550.0
_ONSET_RATIO, _ONSET_BEATS = 0.8, 3
_LARGEST_STEP = 0.15
_FEWEST_S, _FIRST_BEATS = 4, 32


class SustainedRuns:
    """A run that began abruptly with S beats goes on for as long as it stays fast and regular.

    Sinus tachycardia begins gradually, so it is left alone.
    """

    def __init__(self) -> None:
        self._previous_ms = self._before_ms = np.nan
        self._beats = self._onsets = self._s_beats = 0

    def extend(self, labels: Column, rr_ms: Samples) -> Column:
        """Which of the next beats, at least one, are N but belong to such a run."""
        is_steady = rr_ms < (1 + _LARGEST_STEP) * np.append(self._previous_ms, rr_ms[:-1])
        # A stretch is a series of fast intervals that never lengthen much.
        goes_on = (rr_ms < _SLOWEST_MS) & is_steady
        firsts = np.maximum.accumulate(np.where(goes_on, 0, np.arange(1, len(labels) + 1)))

        def in_stretch(flags: Column, carried: int) -> Column:
            totals = np.append(0, np.cumsum(flags & goes_on))
            counts: Column = totals[1:] - totals[firsts] + carried * (firsts == 0)
            return counts

        beats = in_stretch(goes_on, self._beats)
        before_ms = np.append(self._before_ms, rr_ms)[firsts]
        is_onset = (rr_ms < _ONSET_RATIO * before_ms) & (beats <= _ONSET_BEATS)
        onsets = in_stretch(is_onset, self._onsets)
        s_beats = in_stretch((labels == "S") & (beats <= _FIRST_BEATS), self._s_beats)
        self._previous_ms, self._before_ms = rr_ms[-1], before_ms[-1]
        self._beats, self._onsets, self._s_beats = beats[-1], onsets[-1], s_beats[-1]
        return np.asarray((labels == "N") & (onsets > 0) & (s_beats >= _FEWEST_S))
