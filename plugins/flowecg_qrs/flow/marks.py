"""Puts each beat's mark on its R peak: first at the working rate, then among the raw samples."""

import math

import numpy as np

from flowecg import Indices, Samples, kernel, simd
from flowecg_qrs.flow.network import Floats
from flowecg_qrs.flow.records import new_record
from flowecg_qrs.flow.traces import Traces
from flowecg_qrs.flow.working_rate import WorkingRate

PEAK_REACH, BASELINE_WIDTH = 7, 5
"""In values at the working rate: the peak lies within 60 ms, and the baseline 40 ms further."""
PEAK_WIDTH = 2 * PEAK_REACH + 2
EARLIER_PEAK_BONUS = 1.6
SAME_BALANCE = 0.45
CLEAR_BALANCE = 0.4
BALANCE_RATE = 0.15
BALANCE_HYSTERESIS = 0.2
NEW_SHAPE_BEATS = 4
APEX_REACH_S = 0.01
EDGE_REACHES = 3
FEWEST_STEPS = 2.5
HUM_TRAVEL = 2.5
NO_MARK = -1
BEATS_AHEAD = 4
"""Beats lie far apart in memory. Fetching them early halves the time that marking takes."""


class UsualShape:
    """A beat's balance runs from -1, if it only goes down, to 1, if it only goes up."""

    balance: float
    side: float
    """1 if the usual beats are marked on their highest point, -1 on their lowest."""
    unlike_beats: float
    """How many beats in a row had another balance."""


class Marker:
    def __init__(self, fs: float, rate: WorkingRate) -> None:
        self._rate = rate
        self._apex_reach = max(round(APEX_REACH_S * fs), 1)
        self._usual = new_record(UsualShape, unlike_beats=NEW_SHAPE_BEATS)

    def mark(
        self,
        traces: Traces,
        origin: int,
        at: Indices,
        log_odds: Floats,
        earlier: Samples,
        raw: Samples,
        start: int,
    ) -> Indices:
        """The sample of each candidate that is a beat; `NO_MARK` for the others.

        The traces begin at value `origin`. `raw` begins at sample `start`, and follows `earlier`.
        """
        marks, sides = np.empty_like(at), np.empty(len(at))
        _locate(traces, origin, at, log_odds, self._rate, self._usual, marks, sides)
        _refine(earlier, raw, start, self._apex_reach, sides, marks)
        return marks


@kernel
def _locate(
    traces: Traces,
    origin: int,
    at: Indices,
    log_odds: Floats,
    rate: WorkingRate,
    usual: UsualShape,
    marks: Indices,
    sides: Samples,
) -> None:
    """Write the sample of each beat's main deflection, and its side: 1 up, -1 down, 0 in hum.

    R comes before S, so the earlier extreme wins unless the later is clearly greater. Beats of the
    usual shape keep to one side: a mark that hopped between R and S would pass for variability.
    """
    slope, smooth = traces.slope, traces.smooth
    for index in range(len(at)):
        soon = at[min(index + BEATS_AHEAD, len(at) - 1)] - origin
        simd.prefetch(smooth, soon - PEAK_WIDTH, soon + 2 * PEAK_WIDTH)
        simd.prefetch(slope, soon - PEAK_REACH, soon + PEAK_WIDTH)
        if not log_odds[index] > 0:
            marks[index] = NO_MARK
            continue
        first = at[index] - origin - PEAK_REACH
        rises = simd.load(smooth, first, PEAK_WIDTH)
        levels = simd.cumsum(rises)
        high, low = simd.highest(levels), -simd.highest(-1 * levels)
        high_at, low_at = simd.argmax(levels), simd.argmax(-1 * levels)
        outside = simd.load(smooth, first + PEAK_WIDTH) - simd.load(smooth, first - BASELINE_WIDTH)
        # The mean of the levels on either side.
        baseline = 0.5 * simd.total(rises + simd.head(outside, BASELINE_WIDTH))
        up = max(high - baseline, 0.0) * (EARLIER_PEAK_BONUS if high_at < low_at else 1.0)
        down = max(baseline - low, 0.0) * (1.0 if high_at < low_at else EARLIER_PEAK_BONUS)
        balance = (up - down) / (up + down + 1e-300)
        side = math.copysign(1.0, balance)
        if usual.unlike_beats >= NEW_SHAPE_BEATS:
            usual.balance = balance
            usual.side = usual.side or side
        usual.unlike_beats += 1
        if abs(balance - usual.balance) < SAME_BALANCE:
            usual.balance += BALANCE_RATE * (balance - usual.balance)
            usual.unlike_beats = 0
            if abs(usual.balance) > BALANCE_HYSTERESIS:
                usual.side = math.copysign(1.0, usual.balance)
        if usual.unlike_beats == 0 or abs(balance) < CLEAR_BALANCE:
            side = usual.side
        peak = first + (high_at if side > 0 else low_at)
        rise, fall = np.float64(smooth[peak]), np.float64(smooth[peak + 1])
        part = rise / (rise - fall) if rise * fall < 0 else 0.5
        marks[index] = max(int(((origin + peak + part) * rate.pool - 0.5) * rate.step + 0.5), 0)
        is_hum = simd.total(abs(simd.load(slope, first)) - HUM_TRAVEL * abs(rises)) > 0
        sides[index] = 0.0 if is_hum else side


@kernel(read_only=["raw"])
def _refine(
    earlier: Samples, raw: Samples, start: int, reach: int, sides: Samples, marks: Indices
) -> None:
    """Move each mark to the most extreme sample within `reach`, the nearest among equals.

    A mark is dropped if the signal around it spans only a step or two, as a flickering bit does.
    So is one on a wave that still grows at either end of the record, since its peak lies outside.
    """
    for index in range(len(marks)):
        soon = marks[min(index + BEATS_AHEAD, len(marks) - 1)] - start
        simd.prefetch(raw, soon - reach, soon + 2 * reach)
        if marks[index] == NO_MARK:
            continue
        guess = mark = min(marks[index], start + len(raw) - 1)
        best, side = -np.inf, sides[index]
        for around in (reach, 7 * reach):
            high, low, least_step, previous = -np.inf, np.inf, np.inf, np.nan
            for sample in range(max(guess - around, 0), min(guess + around + 1, start + len(raw))):
                value = raw[sample - start] if sample >= start else earlier[sample - start]
                high, low = value if value > high else high, value if value < low else low
                step, previous = abs(value - previous), value
                least_step = step if (step > 0) & (step < least_step) else least_step
                value, is_nearer = value * side, abs(sample - guess) < abs(mark - guess)
                is_better = (around == reach) & ((value > best) | ((value == best) & is_nearer))
                best, mark = value if is_better else best, sample if is_better else mark
            if high - low >= FEWEST_STEPS * least_step:
                break
        else:
            mark = NO_MARK
        edge = 0 if mark <= EDGE_REACHES * reach else start + len(raw) - 1
        if mark != NO_MARK and abs(mark - edge) <= EDGE_REACHES * reach:
            value = raw[edge - start] if edge >= start else earlier[edge - start]
            mark = mark if value * side < best else NO_MARK
        marks[index] = mark
