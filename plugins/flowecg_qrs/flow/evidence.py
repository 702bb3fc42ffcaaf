"""The log odds that a candidate is a beat, from the signal around it alone.

A screening network reads the cheap features of every candidate. The larger waveform network is
spent only on those that the screen is unsure of.
"""

import math

import numpy as np

from flowecg import Indices, kernel
from flowecg_qrs.flow.candidates import BLOCK, FEATURES, HEIGHT_RANGE, Candidates
from flowecg_qrs.flow.network import Floats
from flowecg_qrs.flow.records import new_record
from flowecg_qrs.flow.traces import BAND_REACH, Traces

SURE_IN_QUIET = (-3.5, 2.5)
SURE_IN_DOUBT = (-5.0, 5.0)
"""The screen's verdict stands if its log odds lie outside these limits."""
RECENT = 10
MOST_DOUBTFUL = 2
"""The wider limits apply once more than this many of the `RECENT` candidates were doubtful."""
CLOSE = 44
"""About 350 ms, in values at the working rate. Two beats this close are doubtful."""
SURE_BEAT, SURE_OTHER = 7.0, -4.5
"""The limits of the evidence. A candidate at the lower one is dropped."""
ALIGN_REACH = 4
DETAIL, DETAIL_BEFORE = 56, 26
"""The slope at the working rate, from about 210 ms before the candidate to 240 ms after."""
OUTLINE = 30
"""The signal at a quarter of that rate."""
SPIKE = 16
"""What the mains notch took from the slope, which shows pacing artefacts."""
NEAR, FAR = 31, 21
"""The envelope over ±0.5 s, and its peaks over the 2.7 s before."""
WAVEFORM = DETAIL + OUTLINE + SPIKE
ENVELOPE = NEAR + FAR + 2


class Doubt:
    recent: int
    """A bit for each of the `RECENT` candidates, set if it was doubtful. The newest is lowest."""
    count: int
    """How many of those bits are set."""
    last_likely: int
    """The position of the last candidate that the screen took for a beat."""


class CandidateSelector:
    """Chooses the candidates for the waveform network. It trusts the screen less after doubt."""

    def __init__(self) -> None:
        self._doubt = new_record(Doubt, recent=2**RECENT - 1, count=RECENT, last_likely=-CLOSE)

    def sort(self, at: Indices, origin: int, screened: Floats) -> tuple[Floats, Indices]:
        """The evidence of the stream's next candidates if sure, and the indices of the unsure."""
        evidence, unsure = np.empty_like(screened), np.empty_like(at)
        return evidence, unsure[: _sort(at, origin, screened, self._doubt, evidence, unsure)]


@kernel
def _sort(
    at: Indices, origin: int, screened: Floats, doubt: Doubt, evidence: Floats, unsure: Indices
) -> int:
    found, recent, count, last_likely = 0, doubt.recent, doubt.count, doubt.last_likely
    for index in range(len(at)):
        log_odds, since = screened[index], origin + at[index] - last_likely
        is_likely = log_odds > 0
        is_doubtful = (log_odds > SURE_IN_QUIET[0]) & (log_odds < SURE_IN_QUIET[1])
        is_doubtful |= is_likely & (since < CLOSE)
        recent = 2 * recent + is_doubtful
        count, recent = count + is_doubtful - (recent >> RECENT), recent % (1 << RECENT)
        last_likely += is_likely * since
        evidence[index], unsure[found] = SURE_OTHER + is_likely * (SURE_BEAT - SURE_OTHER), index
        is_open = (log_odds > SURE_IN_DOUBT[0]) & (log_odds < SURE_IN_DOUBT[1])
        found += is_open & (is_doubtful | (count > MOST_DOUBTFUL))
    doubt.recent, doubt.count, doubt.last_likely = recent, count, last_likely
    return found


def waveform_inputs(traces: Traces, candidates: Candidates, chosen: Indices) -> Floats:
    """A row for each chosen candidate: its waveform over ±0.5 s, and the envelope over 3.7 s.

    The waveform is centred on its largest deflection, turned upright and scaled by its height.
    """
    inputs = np.empty((len(chosen), WAVEFORM + ENVELOPE + FEATURES), np.float32)
    _gather(traces, candidates, chosen, inputs)
    inputs[:, -FEATURES:] = candidates.features.take(chosen, axis=0)
    return inputs


@kernel(fastmath={"reassoc", "contract"})
def _gather(traces: Traces, candidates: Candidates, chosen: Indices, inputs: Floats) -> None:
    (slope, smooth, taps, heights), around = traces, candidates.surroundings
    for index in range(len(chosen)):
        at, height, row = (
            candidates.at[chosen[index]],
            candidates.height[chosen[index]],
            inputs[index],
        )
        centre, deflection = at - ALIGN_REACH, np.float32(0)
        for near in range(at - ALIGN_REACH, at + ALIGN_REACH + 2):
            band, slopes = np.float32(0), smooth[near - BAND_REACH :]
            for tap in range(BAND_REACH):
                band += taps[tap] * (slopes[BAND_REACH - 1 - tap] - slopes[BAND_REACH + 1 + tap])
            centre, deflection = (
                (near, band) if abs(band) > abs(deflection) else (centre, deflection)
            )

        slopes, level = smooth[centre - 2 * OUTLINE :], 0.0
        for k in range(DETAIL):
            row[k] = slopes[2 * OUTLINE - DETAIL_BEFORE + k]
        for k in range(OUTLINE):
            level += (slopes[4 * k] + slopes[4 * k + 1] + slopes[4 * k + 2] + slopes[4 * k + 3]) / 4
            row[DETAIL + k] = level
        baseline = (row[DETAIL + 10] + row[DETAIL + 18]) / 2
        for k in range(OUTLINE):
            row[DETAIL + k] -= baseline
        for k in range(SPIKE):
            sample = centre - SPIKE // 2 + k
            row[DETAIL + OUTLINE + k] = slope[sample] - smooth[sample]
        gain = math.copysign(2, deflection) * math.exp(-height)
        for k in range(WAVEFORM):
            row[k] = gain * row[k] / (1 + abs(gain * row[k]) / 4)

        for k in range(NEAR):
            row[WAVEFORM + k] = heights[at // 2 + 1 - NEAR + 2 * k]
        for k in range(FAR):
            row[WAVEFORM + NEAR + k] = around.highest_of_2[at // BLOCK - 8 - 2 * (FAR - k)]
        for k in range(2):
            row[WAVEFORM + NEAR + FAR + k] = around.mean_of_8[at // BLOCK - 48 + 12 * k]
        for k in range(WAVEFORM, WAVEFORM + ENVELOPE):
            row[k] = min(max(row[k] - height, -HEIGHT_RANGE), HEIGHT_RANGE)
