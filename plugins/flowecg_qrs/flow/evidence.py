"""The log odds that a candidate is a beat, from the signal around it alone.

A screening network reads the cheap features of every candidate. The larger waveform network is
spent only on those that the screen is unsure of.
"""

import math

import numpy as np

from flowecg import Indices, kernel, simd
from flowecg_qrs.flow.candidates import (
    BLOCK,
    FEATURES,
    HEIGHT_RANGE,
    HIGHEST_OF_2,
    MEAN_OF_8,
    Candidates,
)
from flowecg_qrs.flow.network import Floats
from flowecg_qrs.flow.records import new_record
from flowecg_qrs.flow.traces import LANES, WIDE, WIDEST, Traces, band_at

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


class Triage:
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
    _gather(*traces, candidates.surroundings, candidates.at[chosen], inputs)
    inputs[:, -FEATURES:] = candidates.features.take(chosen, axis=0)
    return inputs


@kernel
def _gather(
    slope: Floats,
    smooth: Floats,
    band_taps: Floats,
    heights: Floats,
    around: Floats,
    positions: Indices,
    inputs: Floats,
) -> None:
    """The parts are written in order, since a vector may reach into the next part."""
    for index in range(len(positions)):
        at, row = positions[index], index * inputs.shape[1]
        band = simd.head(band_at(smooth, band_taps, at - ALIGN_REACH), 2 * ALIGN_REACH + 2)
        centre = at - ALIGN_REACH + simd.argmax(abs(band))
        sign = 1.0 if simd.highest(band) >= simd.highest(abs(band)) else -1.0
        simd.store(inputs, row, simd.load(smooth, centre - DETAIL_BEFORE, WIDEST))
        level = 0.0
        for half in range(2):
            rises = simd.load(smooth, centre - 2 * OUTLINE + WIDEST * half, WIDEST)
            rises = simd.evens(rises) + simd.odds(rises)
            quarters = 0.25 * (simd.evens(rises) + simd.odds(rises))
            simd.store(inputs, row + DETAIL + LANES * half, level + simd.cumsum(quarters))
            level += simd.total(quarters)
        baseline = 0.5 * (inputs[index, DETAIL + 10] + inputs[index, DETAIL + 18])
        simd.store(inputs, row + DETAIL, simd.load(inputs, row + DETAIL, WIDE) - baseline)
        spike = simd.load(slope, centre - SPIKE // 2) - simd.load(smooth, centre - SPIKE // 2)
        simd.store(inputs, row + DETAIL + OUTLINE, spike)
        simd.store(inputs, row + WAVEFORM, spike)  # Fills the rest of the last vector below.
        height = heights[at // 2]
        gain = 2 * sign * math.exp(-height)
        for first in range(row, row + WAVEFORM, LANES):
            scaled = gain * simd.load(inputs, first)
            simd.store(inputs, first, scaled / (1 + 0.25 * abs(scaled)))

        near = simd.evens(simd.load(heights, at // 2 + 1 - NEAR, WIDEST)) - height
        simd.store(inputs, row + WAVEFORM, simd.clip(near, -HEIGHT_RANGE, HEIGHT_RANGE))
        first = HIGHEST_OF_2 * around.shape[1] + at // BLOCK - 8 - 2 * FAR
        far = simd.evens(simd.load(around, first, WIDEST)) - height
        simd.store(inputs, row + WAVEFORM + NEAR, simd.clip(far, -HEIGHT_RANGE, HEIGHT_RANGE))
        for k in range(2):
            mean = around[MEAN_OF_8, at // BLOCK - 48 + 12 * k] - height
            inputs[index, WAVEFORM + NEAR + FAR + k] = min(max(mean, -HEIGHT_RANGE), HEIGHT_RANGE)
