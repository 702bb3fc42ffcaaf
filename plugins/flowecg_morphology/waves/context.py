"""What earlier beats say about the present one: their common shape, and the rhythm."""

import numpy as np

from flowecg import Column, Indices, Samples, kernel
from flowecg_morphology.waves.grid import ANCHOR, LENGTH, QRS_REACH, STEP, Floats
from flowecg_morphology.waves.windows import BeatWindows

MEMORY = 8
"""How many earlier beats are kept."""
RHYTHM_COUNT = 4
RR, PREMATURITY, IRREGULARITY, RHYTHM_EVIDENCE = range(RHYTHM_COUNT)
LONGEST_RR_S = 3.0

# The squared difference of two QRS over their energy, at which one no longer informs the other.
_UNLIKE = 0.3
_QRS_FIRST, _QRS_LENGTH = ANCHOR - QRS_REACH, 2 * QRS_REACH - 2
_LARGEST_CHANGE = 0.3
_SLOPE_LAG = 2 * STEP
_ROUGHER = 1.5
_QUIET = 1e-3
_USUAL_RR_S = 0.8


class RecentBeats:
    """The last few whole beats of each lead, in their own polarity."""

    def __init__(self, leads: int = 1) -> None:
        self._values = np.zeros((leads, MEMORY, LENGTH), np.float32)
        self._roughness = np.zeros((leads, MEMORY), np.float32)
        self._counts = np.zeros(leads, np.int64)

    def average(self, windows: BeatWindows) -> tuple[Floats, Floats]:
        """Each beat averaged with the earlier ones like it, and how many beats that amounts to."""
        values, known, sign = windows
        slopes = values[:, _SLOPE_LAG:] - values[:, :-_SLOPE_LAG]
        roughness = np.vecdot(slopes, slopes) + np.float32(_QUIET)
        is_whole = (sign != 0) & (known[:, 1] - known[:, 0] == LENGTH - 1)
        totals, support = values.copy(), np.ones_like(sign)
        kept = self._values, self._roughness, self._counts
        _add_similar(values, sign, roughness, is_whole, *kept, totals, support)
        totals /= support[:, None]
        return totals, support


@kernel(fastmath=True)
def _add_similar(
    values: Floats,
    sign: Floats,
    roughness: Floats,
    is_whole: Column,
    kept: Floats,
    kept_roughness: Floats,
    counts: Indices,
    totals: Floats,
    support: Floats,
) -> None:
    """Adds the kept beats to each row of `totals`, weighted as the slopes of their QRS agree."""
    for row in range(len(values)):
        lead = row % len(kept)
        count = counts[lead]
        for slot in range(count if count < MEMORY else MEMORY):
            difference, energy = np.float32(0), np.float32(_QUIET)
            for index in range(_QRS_FIRST, _QRS_FIRST + _QRS_LENGTH):
                own = values[row, index + STEP] - values[row, index]
                other = (kept[lead, slot, index + STEP] - kept[lead, slot, index]) * sign[row]
                difference += (own - other) * (own - other)
                energy += own * own + other * other
            similarity = 2 - 2 * difference / (_UNLIKE * energy)
            if similarity > 0 and sign[row] != 0:
                # A beat that was rougher than this one held noise, which should not spread.
                calm = _ROUGHER * roughness[row] / kept_roughness[lead, slot]
                weight = (similarity if similarity < 1 else 1.0) * (calm**2 if calm < 1 else 1.0)
                support[row] += weight
                signed = np.float32(weight) * sign[row]
                for index in range(LENGTH):
                    totals[row, index] += signed * kept[lead, slot, index]
        if is_whole[row]:
            slot = count % MEMORY
            for index in range(LENGTH):
                kept[lead, slot, index] = values[row, index] * sign[row]
            kept_roughness[lead, slot] = roughness[row]
            counts[lead] = count + 1


class RecentIntervals:
    """The last few RR intervals."""

    def __init__(self) -> None:
        self._intervals_s = np.full(MEMORY, np.nan)

    def describe(self, rr_s: Samples) -> Floats:
        """A row per beat, from the interval before each (NaN if unknown) and the earlier ones."""
        plausible_s = np.where((rr_s > 0) & (rr_s <= LONGEST_RR_S), rr_s, np.nan)
        series_s = np.concatenate([self._intervals_s, plausible_s])
        self._intervals_s = series_s[-MEMORY:].copy()
        # A row per beat, newest first, as far back as an unknown interval.
        beats = np.arange(len(rr_s))
        recent_s = series_s[beats[:, None] + np.arange(MEMORY, -1, -1)]
        totals_s = recent_s.cumsum(axis=1)
        is_known = totals_s > 0
        count = is_known.sum(axis=1)
        changes = np.abs(np.log(recent_s[:, :-1] / recent_s[:, 1:]))
        changes = np.sort(np.where(is_known[:, 1:], changes, np.nan), axis=1)
        # The median change, which lone ectopic beats leave low.
        median = (changes[beats, count // 2 - 1] + changes[beats, (count - 1) // 2]) / 2
        rows = np.empty((len(rr_s), RHYTHM_COUNT), np.float32)
        rows[:, RR] = np.log(plausible_s / _USUAL_RR_S)
        rows[:, PREMATURITY] = np.log(plausible_s * count / totals_s[beats, count - 1])
        rows[:, IRREGULARITY] = np.minimum(median / _LARGEST_CHANGE, 1.0)
        rows[:, RHYTHM_EVIDENCE] = np.sqrt(count / MEMORY)
        rows[np.isnan(rows)] = 0
        return rows
