"""Running averages of the shapes that recur, and how a candidate compares with them.

Templates learn from the networks' evidence and not from the decisions, so a run of wrong decisions
cannot confirm itself.
"""

import math

import numpy as np

from flowecg import Indices, kernel, simd
from flowecg_qrs.flow.evidence import SURE_BEAT
from flowecg_qrs.flow.network import Floats
from flowecg_qrs.flow.traces import WIDE, Traces

COUNT = 5
WIDTH = 24
"""About 200 ms."""
MOST_SHIFT = 3
EXCERPT = WIDTH + 2 * MOST_SHIFT
SHIFTS = 2 * MOST_SHIFT + 1
TREND_REACH = 4
SURE_BEATS_PER_UPDATE = 9
"""Beats that are sure need no comparison, and a few of them keep the templates current."""
FIRST_BEATS = 10
LEAST_PROBABILITY = 0.3
SAME_SHAPE = 0.75
SIZE_PENALTY = 0.1
MEMORY_BEATS = 16.0
FORGETTING = 0.025

CORRELATION, LOG_SIZE, WEIGHT, EVIDENCE = range(4)
MEASURES = 4
"""A comparison gives these for the nearest template, and again for the one of most weight."""
COMPARISON = 2 * MEASURES


class ShapeMemory:
    def __init__(self) -> None:
        self._shapes = np.zeros((COUNT, WIDE), np.float32)
        self._measures = np.zeros((COUNT, MEASURES), np.float32)
        self._excerpt = np.zeros(2 * WIDE, np.float32)
        self._sure_beats = 0

    def compare(self, traces: Traces, at: Indices, evidence: Floats, rows: Floats) -> None:
        """Compare these next candidates and learn from them.

        A comparison goes to the last columns of its row. Most sure beats are passed over.
        """
        state = self._sure_beats, self._shapes, self._measures, self._excerpt
        self._sure_beats = _compare(traces.smooth, at, evidence, *state, rows)


@kernel(fastmath={"contract"})
def _compare(
    smooth: Floats,
    at: Indices,
    evidence: Floats,
    sure_beats: int,
    shapes: Floats,
    measures: Floats,
    excerpt: Floats,
    rows: Floats,
) -> int:
    """Each template's shape has about unit length; `measures` holds its size and weight."""
    for index in range(len(at)):
        if evidence[index] >= SURE_BEAT:
            sure_beats += 1
            if (sure_beats > FIRST_BEATS) & (sure_beats % SURE_BEATS_PER_UPDATE != 0):
                continue
        # The slope without its trend, since electrode motion is slower than a QRS complex.
        first = at[index] + 1 - EXCERPT // 2
        trend = simd.load(smooth, first - TREND_REACH, WIDE)
        for step in range(1 - TREND_REACH, TREND_REACH + 1):
            trend += simd.load(smooth, first + step, WIDE)
        wave = simd.load(smooth, first, WIDE) - trend * (1 / (2 * TREND_REACH + 1))
        size = math.sqrt(simd.total(simd.head(wave * wave, EXCERPT)) + 1e-36)
        simd.store(excerpt, 0, wave * (1 / size))
        log_size = math.log(np.float32(size))

        nearest = heaviest = lightest = 0
        best_fit, best_shift = -1.0, MOST_SHIFT
        for one in range(COUNT):
            if measures[one, WEIGHT] == 0:  # This and all later ones are still empty.
                lightest = one
                break
            by_shift = 0 * simd.load(excerpt, 0, 8)
            for k in range(WIDTH):
                by_shift += shapes[one, k] * simd.load(excerpt, k, 8)
            by_shift, shape = simd.head(by_shift, SHIFTS), simd.load(shapes, one * WIDE, WIDE)
            correlation = simd.highest(by_shift) / math.sqrt(simd.total(shape * shape) + 1e-12)
            measures[one, CORRELATION] = correlation
            fit = correlation - SIZE_PENALTY * abs(log_size - measures[one, LOG_SIZE])
            if fit > best_fit:
                nearest, best_fit, best_shift = one, fit, simd.argmax(by_shift)
            heaviest = one if measures[one, WEIGHT] > measures[heaviest, WEIGHT] else heaviest
            lightest = one if measures[one, WEIGHT] < measures[lightest, WEIGHT] else lightest
        column = rows.shape[1] - COMPARISON
        for one in (nearest, heaviest):
            own = simd.load(measures, one * MEASURES, MEASURES)
            simd.store(rows, index * rows.shape[1] + column, own)
            # With no template yet, the size would tell the unit.
            larger = (log_size - measures[one, LOG_SIZE]) * (measures[heaviest, WEIGHT] > 0)
            rows[index, column + LOG_SIZE] = min(max(larger, -3.0), 3.0)
            column += MEASURES

        probability = 1 / (1 + math.exp(-evidence[index]))
        if probability < LEAST_PROBABILITY:
            continue
        if best_fit < SAME_SHAPE:
            nearest, best_shift, measures[lightest, WEIGHT] = lightest, MOST_SHIFT, 0
        rate = probability / (min(measures[nearest, WEIGHT], MEMORY_BEATS) + probability)
        shape = simd.load(shapes, nearest * WIDE, WIDE)
        shape += rate * (simd.head(simd.load(excerpt, best_shift, WIDE), WIDTH) - shape)
        simd.store(shapes, nearest * WIDE, shape)
        measures[nearest, LOG_SIZE] += rate * (log_size - measures[nearest, LOG_SIZE])
        measures[nearest, EVIDENCE] += rate * (evidence[index] - measures[nearest, EVIDENCE])
        for one in range(COUNT):
            measures[one, WEIGHT] *= 1 - FORGETTING * probability
        measures[nearest, WEIGHT] += probability
    return sure_beats
