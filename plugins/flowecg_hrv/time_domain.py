"""Time-domain and Poincaré measures from running sums, in constant memory."""

import math

import numpy as np

from flowecg import Samples
from flowecg_hrv.histograms import triangle_base_bins
from flowecg_hrv.rows import Measures

FEWEST_FOR_HISTOGRAM = 50
_NN50_MS = 50.0
# At 360 Hz, 18 samples are exactly 50 ms, and rounding must not decide whether they count.
_ROUNDING_MS = 1e-6
_BIN_MS = 1000 / 128
_BINS = 1024
_LARGEST_DECELERATION = 0.05
_FEWEST_DECELERATIONS = 10
_SDANN_SPAN_S = 300.0


class Moments:
    """Count, mean and spread of all the values added so far. NaN is skipped."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = math.nan
        self._squares = 0.0

    def add(self, values: Samples) -> None:
        values = values[~np.isnan(values)]
        if not len(values):
            return
        mean, total = float(values.sum()) / len(values), self.count + len(values)
        shift = mean - self.mean if self.count else 0.0
        centred = values - mean
        self._squares += float(centred @ centred) + shift**2 * self.count * len(values) / total
        self.mean = mean - shift * self.count / total
        self.count = total

    @property
    def sd(self) -> float:
        return math.sqrt(self._squares / (self.count - 1)) if self.count > 1 else math.nan

    @property
    def rms(self) -> float:
        return math.sqrt(self._squares / self.count + self.mean**2) if self.count else math.nan


class TimeDomain:
    """Takes consecutive intervals, with NaN wherever two of them are not true neighbours.

    The histogram's bins are `speed` times finer than a human's.
    """

    def __init__(self, nnxx_ms: float, rate_beats: int, speed: float) -> None:
        self._nnxx_ms, self._rate_beats, self._bin_ms = nnxx_ms, rate_beats, _BIN_MS / speed
        self._intervals, self._differences, self._sums = Moments(), Moments(), Moments()
        self._decelerations = Moments()
        self._nn50 = self._nnxx = 0
        self._shortest_ms = self._longest_ms = math.nan
        self._histogram = np.zeros(_BINS, np.int64)
        self._tail = np.full(max(rate_beats - 1, 3), np.nan)

    def add(self, nn_ms: Samples) -> None:
        if not (count := len(nn_ms)):
            return
        chain = np.concatenate([self._tail, nn_ms])
        self._tail = chain[count:].copy()
        previous_ms = chain[-count - 1 : -1]
        differences = nn_ms - previous_ms
        self._intervals.add(nn_ms)
        self._differences.add(differences)
        self._sums.add(nn_ms + previous_ms)
        sizes = np.abs(differences) - _ROUNDING_MS
        self._nn50 += int(np.count_nonzero(sizes > _NN50_MS))
        self._nnxx += int(np.count_nonzero(sizes > self._nnxx_ms))
        bins = np.minimum((nn_ms[nn_ms > 0] + _ROUNDING_MS) / self._bin_ms, _BINS - 1)
        self._histogram += np.bincount(bins.astype(np.int64), minlength=_BINS)
        weights = np.full(self._rate_beats, 1 / self._rate_beats)
        means_ms = np.correlate(chain, weights)[-count:]
        self._shortest_ms = float(np.fmin.reduce(means_ms, initial=self._shortest_ms))
        self._longest_ms = float(np.fmax.reduce(means_ms, initial=self._longest_ms))
        self._decelerations.add(_decelerations_ms(chain[-count - 3 :]))

    def measures(self, heart_rate_bpm: float) -> Measures:
        """The rate is given, since it is also of the beats whose intervals are left out."""
        intervals, differences = self._intervals, self._differences
        found = Measures({"nn_count": intervals.count})
        found.add(intervals.count > 0, "needs a normal interval", mean_nn_ms=intervals.mean)
        found.add(heart_rate_bpm > 0, "needs an interval", heart_rate_bpm=heart_rate_bpm)
        found.add(intervals.count > 1, "needs 2 intervals", sdnn_ms=intervals.sd)
        found.add(
            differences.count > 1,
            "needs 2 successive differences",
            rmssd_ms=differences.rms,
            sdsd_ms=differences.sd,
            nn50=float(self._nn50),
            pnn50_percent=100 * self._nn50 / (differences.count + 1),
            sd1_ms=differences.sd / math.sqrt(2),
            sd2_ms=self._sums.sd / math.sqrt(2),
        )
        found.add(
            intervals.count >= FEWEST_FOR_HISTOGRAM,
            f"needs {FEWEST_FOR_HISTOGRAM} intervals",
            triangular_index=intervals.count / max(int(self._histogram.max()), 1),
        )
        return found

    def further_measures(self) -> Measures:
        """Those that stand at the right of a table."""
        found, differences = Measures(), self._differences.count
        found.add(
            not math.isnan(self._longest_ms),
            f"needs {self._rate_beats} successive intervals",
            min_heart_rate_bpm=60_000 / self._longest_ms,
            max_heart_rate_bpm=60_000 / self._shortest_ms,
        )
        found.add(
            differences > 1,
            "needs 2 successive differences",
            nnxx=float(self._nnxx),
            pnnxx_percent=100 * self._nnxx / max(differences, 1),
        )
        found.values["nnxx_threshold_ms"] = float(self._nnxx_ms)
        enough = self._intervals.count >= FEWEST_FOR_HISTOGRAM
        found.add(
            enough,
            f"needs {FEWEST_FOR_HISTOGRAM} intervals",
            tinn_ms=self._bin_ms * triangle_base_bins(self._histogram) if enough else math.nan,
        )
        found.add(
            self._decelerations.count >= _FEWEST_DECELERATIONS,
            f"needs {_FEWEST_DECELERATIONS} decelerations",
            deceleration_capacity_ms=self._decelerations.mean,
        )
        return found


def _decelerations_ms(nn_ms: Samples) -> Samples:
    """Bauer's contrast around each anchor: an interval up to 5% longer than the one before."""
    earlier, before, anchor, after = nn_ms[:-3], nn_ms[1:-2], nn_ms[2:-1], nn_ms[3:]
    rise_ms = anchor - before - _ROUNDING_MS
    is_anchor = (rise_ms > 0) & (rise_ms <= _LARGEST_DECELERATION * before)
    return np.asarray((anchor + after - before - earlier)[is_anchor] / 4)


class FiveMinuteSpans:
    """SDANN and the SDNN index, over five-minute spans counted from the first normal beat."""

    def __init__(self) -> None:
        self._origin_s = math.nan
        self._index = 0
        self._open, self._means, self._spreads = Moments(), Moments(), Moments()

    def add(self, time_s: Samples, nn_ms: Samples) -> None:
        normal = ~np.isnan(nn_ms)
        time_s, nn_ms = time_s[normal], nn_ms[normal]
        if math.isnan(self._origin_s) and len(nn_ms):
            self._origin_s = time_s[0] - nn_ms[0] / 1000
        indices = (time_s - self._origin_s) // _SDANN_SPAN_S
        for index in np.unique(indices):
            if index != self._index:
                self._close()
                self._index = index
            self._open.add(nn_ms[indices == index])

    def finish(self, found: Measures) -> None:
        self._close()
        found.add(
            self._means.count > 1,
            "needs two five-minute spans",
            sdann_ms=self._means.sd,
            sdnn_index_ms=self._spreads.mean,
        )

    def _close(self) -> None:
        span, self._open = self._open, Moments()
        if span.count * span.mean / 1000 >= _SDANN_SPAN_S / 2:
            self._means.add(np.array([span.mean]))
            self._spreads.add(np.array([span.sd]))
