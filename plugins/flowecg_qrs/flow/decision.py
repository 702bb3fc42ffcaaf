"""Takes or rejects the candidates in order, by their evidence, their rivals and the rhythm."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Indices, kernel, simd
from flowecg_qrs.flow import templates
from flowecg_qrs.flow.evidence import CLOSE, SURE_OTHER
from flowecg_qrs.flow.network import Floats, Network
from flowecg_qrs.flow.records import new_record
from flowecg_qrs.flow.working_rate import WORKING_HZ

HEIGHT, EVIDENCE, NEAREST = 0, 1, 2
COLUMNS = NEAREST + templates.COMPARISON
"""A candidate's row holds its height, its evidence and its comparison with the templates."""
NEAREST_CORRELATION = NEAREST + templates.CORRELATION
NEAREST_EVIDENCE = NEAREST + templates.EVIDENCE

REFRACTORY = 22
"""Times count values at the working rate; this is about 180 ms."""
RIVAL_SPAN = 26
RIVALS = 4
HORIZON = RIVALS * RIVAL_SPAN
"""The best candidate in each of the next four spans of about 210 ms is a rival."""
TIMINGS = 5
PER_CANDIDATE = COLUMNS + TIMINGS
OF_RHYTHM = 10
INPUTS = (2 + RIVALS) * PER_CANDIDATE + OF_RHYTHM
"""The last beat, the candidate, its rivals and the rhythm."""
GROUP = 32
"""The width of the second hidden layer. That of the first is a multiple."""
LONGEST_INTERVAL_S = 4.0
QUICK, SLOW = 0.3, 0.1
"""The shares with which a new value enters the running means."""
PLAIN_BEAT, PLAIN_DROP, PLAIN_UNCERTAINTY = 4.5, 0.6, 0.08
"""A candidate with this evidence, of about the usual height and not in noise, is taken at once."""
FIRST_BEAT = 2.5
"""The log odds that a beat needs, less `Rhythm.confidence`. It keeps noise alone free of beats."""
KNOWN_CORRELATION = 0.9
"""A beat this like a template of plain beats needs no confidence, as after a pause."""
CONFIDENCE_COST, MOST_CONFIDENCE = 1.0, 30.0
CONFIDENCE_HOLDS_S, CONFIDENCE_FADES_PER_S = 2.5, 5.0


class Rhythm:
    """What the beats so far have shown. Intervals are natural logarithms of seconds."""

    beats: float
    """How many there were, up to 10."""
    last_interval: float
    interval_before: float
    recent_interval: float
    trusted_interval: float
    """Like `recent_interval`, but learned mostly from beats with good evidence."""
    irregularity: float
    """The mean distance of those beats' intervals from `trusted_interval`."""
    height: float
    evidence: float
    probability: float
    """That of the last beat, by its evidence alone."""
    uncertainty: float
    """The mean probability, by their evidence alone, that the candidates were decided wrongly."""
    confidence: float
    """The summed log odds of the recent beats: how sure it is that a heart is beating."""


class Decided(NamedTuple):
    at: Indices
    """Positions at the working rate, counted from the start of the stream."""
    log_odds: Floats
    """Positive for a beat."""
    uncertainty: Floats
    """`Rhythm.uncertainty` after each."""


class Decider:
    """Holds the candidates that await their horizon. Row 0 is always the last beat."""

    def __init__(self, network: Network) -> None:
        self._weights = network.arrays
        self._at: Indices = np.array([-(1 << 20)], np.int64)
        self._rows: Floats = np.zeros((1, COLUMNS), np.float32)
        self._rhythm = new_record(
            Rhythm, recent_interval=-0.2, trusted_interval=-0.2, irregularity=0.15
        )
        self._hidden = np.empty_like(self._weights[1]), np.empty_like(self._weights[3])

    def push(
        self, at: Indices, rows: Floats, complete: int, inputs: Floats | None = None
    ) -> Decided:
        """Decide what can be, given that all candidates before `complete` have now come.

        For training, `inputs` has room for each candidate's inputs to the network.
        """
        at, rows = np.concatenate([self._at, at]), np.concatenate([self._rows, rows])
        past = max(int(at.searchsorted(complete - HORIZON)), 1)
        log_odds, uncertainty = np.empty((2, past), np.float32)
        inputs = np.empty((1, INPUTS), np.float32) if inputs is None else inputs
        last_beat = _decide(
            at,
            rows,
            past,
            self._rhythm,
            *self._weights,
            inputs,
            *self._hidden,
            log_odds,
            uncertainty,
        )
        self._at = np.concatenate([at[last_beat : last_beat + 1], at[past:]])
        self._rows = np.concatenate([rows[last_beat : last_beat + 1], rows[past:]])
        return Decided(at[1:past], log_odds[1:], uncertainty[1:])


@kernel(fastmath={"contract"})
def _layer(inputs: Floats, weights: Floats, bias: Floats, out: Floats) -> None:
    """One hidden layer for one candidate. `DenseLayer` needs many rows to be quick."""
    for unit in range(0, len(out), GROUP):
        total = simd.load(bias, unit, GROUP)
        for k in range(len(inputs)):
            total += inputs[k] * simd.load(weights, k * len(out) + unit, GROUP)
        simd.store(out, unit, simd.maximum(total, 0))


@kernel(fastmath={"arcp"})
def _describe(
    at: Indices, rows: Floats, index: int, last_beat: int, rhythm: Rhythm, inputs: Floats
) -> None:
    """Write the decision network's inputs for one candidate."""
    for k in range(INPUTS):
        inputs[k] = 0
    height = np.float64(rows[index, HEIGHT])
    ahead, cycles_per_value = index + 1, math.exp(-rhythm.trusted_interval) / WORKING_HZ
    for slot in range(2 + RIVALS):
        other = last_beat if slot == 0 else index if slot == 1 else -1
        while ahead < len(at) and at[ahead] - at[index] <= (slot - 1) * RIVAL_SPAN:
            if other < 0 or rows[ahead, EVIDENCE] > rows[other, EVIDENCE]:
                other = ahead
            ahead += 1
        if other < 0 or (slot == 0 and rhythm.beats == 0):
            continue
        first = slot * PER_CANDIDATE
        for column in range(COLUMNS):
            inputs[first + column] = rows[other, column]
        inputs[first + HEIGHT] = min(max(rows[other, HEIGHT] - height, -4.0), 4.0)
        inputs[first + EVIDENCE] -= SURE_OTHER
        # Its distance from the last beat, and from the candidate, beside the expected interval.
        for side in range(2):
            apart = abs(at[other] - at[index if side else last_beat]) / WORKING_HZ
            if apart > 0:
                interval = math.log(np.float32(min(apart, LONGEST_INTERVAL_S)))
                inputs[first + COLUMNS + 2 * side] = interval - rhythm.recent_interval
                misfit = abs(interval - rhythm.trusted_interval)
                inputs[first + COLUMNS + 2 * side + 1] = 1 / (1 + 8 * misfit)
        cycles = (at[other] - at[last_beat]) * cycles_per_value
        if cycles < 4.5:  # It may be on time although beats before it were missed.
            inputs[first + COLUMNS + 4] = 0.5 - abs(cycles - int(cycles + 0.5))
    of_rhythm = (
        rhythm.beats,
        rhythm.last_interval,
        rhythm.interval_before,
        rhythm.recent_interval,
        rhythm.trusted_interval,
        rhythm.irregularity,
        min(max(rhythm.height - height, -4.0), 4.0) * (rhythm.beats > 0),
        rhythm.evidence,
        rhythm.uncertainty,
        math.log(min((at[index] - at[last_beat]) / WORKING_HZ, 20.0)),
    )
    for k in range(OF_RHYTHM):
        inputs[INPUTS - OF_RHYTHM + k] = of_rhythm[k]


@kernel(fastmath={"arcp"})
def _decide(
    at: Indices,
    rows: Floats,
    past: int,
    rhythm: Rhythm,
    weights1: Floats,
    bias1: Floats,
    weights2: Floats,
    bias2: Floats,
    weights3: Floats,
    bias3: Floats,
    inputs: Floats,
    hidden1: Floats,
    hidden2: Floats,
    log_odds: Floats,
    uncertainty: Floats,
) -> int:
    """Decide rows 1 up to `past`, and give the row of the last beat."""
    last_beat = len(at) * 0  # A literal 0 would make numba compile `_describe` twice.
    for index in range(1, past):
        evidence, since = rows[index, EVIDENCE], at[index] - at[last_beat]
        if since < REFRACTORY:
            log_odds[index], uncertainty[index] = SURE_OTHER, rhythm.uncertainty
            continue
        log_odds[index], following = evidence, min(index + 1, len(at) - 1)
        has_rival = (following > index) & (at[following] - at[index] < CLOSE)
        has_rival &= rows[following, EVIDENCE] > 0
        height = np.float64(rows[index, HEIGHT])
        is_plain = (evidence >= PLAIN_BEAT) & (height > rhythm.height - PLAIN_DROP)
        is_plain &= (rhythm.beats > 0) & (rhythm.uncertainty <= PLAIN_UNCERTAINTY)
        if (not is_plain) | (since < CLOSE) | has_rival:
            own = inputs[min(index - 1, len(inputs) - 1)]
            _describe(at, rows, index, last_beat, rhythm, own)
            _layer(own, weights1, bias1, hidden1)
            _layer(hidden1, weights2, bias2, hidden2)
            products = simd.load(hidden2, 0, GROUP) * simd.load(weights3, 0, GROUP)
            log_odds[index] = simd.total(products) + bias3[0]
        probability = 1 / (1 + math.exp(-evidence))
        is_beat = log_odds[index] > 0
        rhythm.uncertainty += SLOW * (abs(is_beat - probability) - rhythm.uncertainty)
        uncertainty[index] = rhythm.uncertainty
        if not is_beat:
            continue
        # A beat that is kept back still counts for the rhythm, or a faint ECG could never begin.
        fading = max(since / WORKING_HZ - CONFIDENCE_HOLDS_S, 0.0) * CONFIDENCE_FADES_PER_S
        confidence = max(rhythm.confidence - fading, 0.0)
        is_like = rows[index, NEAREST_CORRELATION] > KNOWN_CORRELATION
        if is_like & (rows[index, NEAREST_EVIDENCE] > PLAIN_BEAT):
            confidence = max(confidence, FIRST_BEAT)
        rhythm.confidence = min(confidence + log_odds[index] - CONFIDENCE_COST, MOST_CONFIDENCE)
        log_odds[index] -= max(FIRST_BEAT - confidence, 0.0)

        # Learn from the beat. The first few are averaged with equal weights.
        start = 1 / (rhythm.beats + 1)
        rhythm.height += max(start, QUICK) * (height - rhythm.height)
        rhythm.evidence += max(start, SLOW) * (evidence - rhythm.evidence)
        if since < LONGEST_INTERVAL_S * WORKING_HZ:
            new = math.log(np.float32(since / WORKING_HZ))
            last, before = rhythm.last_interval, rhythm.interval_before
            median = max(min(new, last), min(max(new, last), before)) if start < 0.3 else new
            rhythm.recent_interval += max(2 * start, QUICK) * (median - rhythm.recent_interval)
            trust = probability * rhythm.probability
            misfit = min(abs(new - rhythm.trusted_interval), 0.5)
            rhythm.irregularity += trust * trust * SLOW * (misfit - rhythm.irregularity)
            step = trust * max(2 * start, 2 * SLOW)
            rhythm.trusted_interval += step * (median - rhythm.trusted_interval)
            rhythm.last_interval, rhythm.interval_before = new, last
        rhythm.beats = min(rhythm.beats + 1, 10.0)
        last_beat, rhythm.probability = index, probability
    return last_beat
