"""Counts what cleaning did to the intervals of a window or a record."""

import math
from collections import Counter

import numpy as np

from flowecg import Beats, Samples
from flowecg_hrv.artefacts import LONGEST_SPLIT_S

RHYTHM_NAMES = {
    "fibrillation": "atrial fibrillation",
    "paced": "paced rhythm",
    "other_rhythm": "a rhythm that the user has marked",
}
_BETWEEN_TRUE_BEATS = ("ectopic", "long", *RHYTHM_NAMES)


def normal_intervals(intervals: Beats) -> Samples:
    """The cleaned intervals, or the detected ones if `rr.clean` is not in the graph."""
    return np.asarray(intervals["nn_ms" if "nn_ms" in intervals else "rr_ms"], dtype=np.float64)


class IntervalTally:
    """The number of intervals of each kind that were kept, and that were excluded."""

    def __init__(self) -> None:
        self._kept: Counter[str] = Counter()
        self._excluded: Counter[str] = Counter()
        self._beats = self._beats_ns = 0  # Whole numbers add up alike in any chunks.

    def add(self, intervals: Beats) -> None:
        nn_ms, rr_ms = normal_intervals(intervals), intervals["rr_ms"]
        is_empty = np.isnan(nn_ms)
        kind = intervals["kind"] if "kind" in intervals else np.where(is_empty, "gap", "normal")
        is_normal = kind == "normal"
        self._kept["normal"] += int(np.count_nonzero(is_normal))
        self._kept.update(kind[~is_normal & ~is_empty].tolist())
        self._excluded.update(kind[is_empty].tolist())
        del self._excluded["gap"]
        others_ms = rr_ms[is_empty][np.isin(kind[is_empty], _BETWEEN_TRUE_BEATS)]
        for counted_ms in (nn_ms[~is_empty], others_ms[others_ms <= 1000 * LONGEST_SPLIT_S]):
            self._beats += len(counted_ms)
            self._beats_ns += int(np.rint(1e6 * counted_ms).astype(np.int64).sum())

    @property
    def heart_rate_bpm(self) -> float:
        """Of all beats, also those whose intervals HRV leaves out for their rhythm."""
        return 60e9 * self._beats / self._beats_ns if self._beats_ns else math.nan

    def shares(self) -> dict[str, float]:
        total = self._kept.total() + self._excluded.total() or math.nan
        unchanged = sum(self._kept[kind] for kind in ("normal", *RHYTHM_NAMES))
        return {
            "corrected_percent": 100 * (self._kept.total() - unchanged) / total,
            "excluded_percent": 100 * self._excluded.total() / total,
        }

    def rhythm_shares(self) -> dict[str, float]:
        return {
            f"{kind}_percent": 100 * (self._kept[kind] + self._excluded[kind]) / self._usable
            for kind in ("fibrillation", "paced")
        }

    @property
    def non_sinus_percent(self) -> float:
        """The share of the usable intervals that were excluded for their rhythm."""
        is_withheld = not any(self._kept[kind] for kind in RHYTHM_NAMES)
        return 100 * is_withheld * sum(self._excluded[kind] for kind in RHYTHM_NAMES) / self._usable

    @property
    def non_sinus_reason(self) -> str:
        names = " and ".join(name for kind, name in RHYTHM_NAMES.items() if self._excluded[kind])
        return f"{names} in {self.non_sinus_percent:.0f}% of the intervals"

    @property
    def _usable(self) -> float:
        return self._kept.total() + self._excluded.total() - self._excluded["unusable"] or math.nan
