"""Takes or rejects the candidates in order, by their evidence, their rivals and the rhythm."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Indices, Perceptron, kernel, simd
from flowecg_qrs.flow import templates
from flowecg_qrs.flow.evidence import CLOSE, SURE_OTHER
from flowecg_qrs.flow.network import Floats
from flowecg_qrs.flow.records import new_record
from flowecg_qrs.flow.working_rate import WORKING_HZ

HEIGHT, EVIDENCE, OWN_ODDS, TRAVEL, NEAREST = range(5)
COLUMNS = NEAREST + templates.COMPARISON
"""A candidate's row holds its height, its evidence, the log odds that this was rounded from, its
`TRAVEL_FEATURE` and its comparison with the templates."""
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
"""The width of each hidden layer is a multiple of this."""
LONGEST_INTERVAL_S = 4.0
QUICK, SLOW = 0.3, 0.1
"""The shares with which a new value enters the running means."""
CLEAR_EVIDENCE, CLEAR_HEIGHT_DROP, CLEAR_UNCERTAINTY = 4.5, 0.6, 0.08
"""A candidate with this evidence, of about the usual height and not in noise, is taken at once."""
SILENCE_S, RESTART_ODDS = 3.0, 6.5
"""After this long without a beat, a candidate with these log odds starts the rhythm anew, as after
a loss of gain. P waves stay below them."""
LONG_AGO = 1 << 20
FIRST_BEAT = 2.0
"""The log odds that a beat needs, less `Rhythm.confidence`. It keeps noise alone free of beats."""
KNOWN_CORRELATION = 0.9
"""A beat this like a template of plain beats needs no confidence, nor does a plain one."""
CONFIDENCE_COST, MOST_CONFIDENCE = 0.6, 30.0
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


class Held(NamedTuple):
    """The last beat, and then the candidates that await a decision."""

    at: Indices
    rows: Floats


class Layer(NamedTuple):
    weights: Floats
    bias: Floats
    outputs: Floats


class Decider:
    """Holds each candidate until those within its horizon have come."""

    def __init__(self, network: Perceptron) -> None:
        widths = [len(network.layers[0][0]), *(len(bias) for _, bias in network.layers)]
        if widths[0] != INPUTS or widths[-1] != 1 or any(each % GROUP for each in widths[1:-1]):
            raise ValueError(
                f"the decision network needs {INPUTS} inputs, hidden layers in multiples of "
                f"{GROUP} and one output, but has the widths {widths}"
            )
        self._layers = tuple(Layer(*each, np.empty_like(each[1])) for each in network.layers)
        self._held = Held(np.array([-LONG_AGO], np.int64), np.zeros((1, COLUMNS), np.float32))
        self._rhythm = new_record(
            Rhythm, recent_interval=-0.2, trusted_interval=-0.2, irregularity=0.15
        )

    def push(
        self, at: Indices, rows: Floats, complete: int, inputs: Floats | None = None
    ) -> Decided:
        """Decide what can be, given that all candidates before `complete` have now come.

        For training, `inputs` has room for each candidate's inputs to the network.
        """
        held = Held(np.concatenate([self._held.at, at]), np.concatenate([self._held.rows, rows]))
        end = max(int(held.at.searchsorted(complete - HORIZON)), 1)
        decided = Decided(held.at[1:end], *np.empty((2, end - 1), np.float32))
        inputs = np.empty((1, INPUTS), np.float32) if inputs is None else inputs
        last_beat = _decide(held, self._rhythm, self._layers, inputs, decided)
        kept = np.arange(end - 1, len(held.at))
        kept[0] = last_beat
        self._held = Held(held.at[kept], held.rows[kept])
        return decided


@kernel(fastmath={"contract"})
def _log_odds(layers: tuple[Layer, ...], values: Floats) -> float:
    """The network's answer for one candidate. Each depends on the decisions before it."""
    for weights, bias, outputs in layers[:-1]:
        for unit in range(0, len(outputs), GROUP):
            total = simd.load(bias, unit, GROUP)
            for k in range(len(values)):
                total += values[k] * simd.load(weights, k * len(outputs) + unit, GROUP)
            simd.store(outputs, unit, simd.maximum(total, 0))
        values = outputs
    log_odds = layers[-1].bias[0]
    for k in range(len(values)):
        log_odds += values[k] * layers[-1].weights[k, 0]
    return float(log_odds)


@kernel(fastmath={"arcp"})
def _describe(held: Held, index: int, last_beat: int, rhythm: Rhythm, inputs: Floats) -> None:
    """Write the decision network's inputs for one candidate."""
    at, rows = held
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
    held: Held, rhythm: Rhythm, layers: tuple[Layer, ...], inputs: Floats, decided: Decided
) -> int:
    """Fill in `decided`, which begins with the second of `held`. Gives the row of the last beat."""
    at, rows = held
    last_beat = len(at) * 0  # A literal 0 would make numba compile `_describe` twice.
    for index in range(1, len(decided.at) + 1):
        evidence, since = rows[index, EVIDENCE], at[index] - at[last_beat]
        log_odds = SURE_OTHER
        if since >= REFRACTORY:
            following = min(index + 1, len(at) - 1)
            has_rival = (following > index) & (at[following] - at[index] < CLOSE)
            has_rival &= rows[following, EVIDENCE] > 0
            is_clear = rows[index, HEIGHT] > rhythm.height - CLEAR_HEIGHT_DROP
            is_clear &= rhythm.uncertainty <= CLEAR_UNCERTAINTY
            is_clear &= (evidence >= CLEAR_EVIDENCE) & (rhythm.beats > 0)
            is_overdue = (since > SILENCE_S * WORKING_HZ) & (rhythm.beats > 0)
            if is_overdue & (rows[index, OWN_ODDS] > RESTART_ODDS) & (not is_clear):
                is_clear, since, rhythm.beats, rhythm.uncertainty = True, LONG_AGO, 0, 0
            log_odds = evidence
            if (not is_clear) | (since < CLOSE) | has_rival:
                own = inputs[min(index - 1, len(inputs) - 1)]
                _describe(held, index, last_beat, rhythm, own)
                log_odds = _log_odds(layers, own)
            probability = 1 / (1 + math.exp(-evidence))
            rhythm.uncertainty += SLOW * (abs((log_odds > 0) - probability) - rhythm.uncertainty)
            # A beat that is kept back still counts for the rhythm, or no faint ECG could begin.
            if log_odds > 0:
                log_odds -= _learn(rhythm, rows[index], since, probability, log_odds)
                last_beat = index
        decided.log_odds[index - 1], decided.uncertainty[index - 1] = log_odds, rhythm.uncertainty
    return last_beat


@kernel(fastmath={"arcp"})
def _learn(rhythm: Rhythm, row: Floats, since: int, probability: float, log_odds: float) -> float:
    """Add a beat to the rhythm. Gives the log odds that it loses for lack of confidence."""
    fading = max(since / WORKING_HZ - CONFIDENCE_HOLDS_S, 0.0) * CONFIDENCE_FADES_PER_S
    confidence = max(rhythm.confidence - fading, 0.0)
    is_known = (row[NEAREST_CORRELATION] > KNOWN_CORRELATION) & (
        row[NEAREST_EVIDENCE] > CLEAR_EVIDENCE
    )
    if is_known | (row[OWN_ODDS] >= CLEAR_EVIDENCE):
        confidence = max(confidence, FIRST_BEAT)
    rhythm.confidence = min(confidence + log_odds - CONFIDENCE_COST, MOST_CONFIDENCE)

    start = 1 / (rhythm.beats + 1)  # The first few beats are averaged with equal weights.
    rhythm.height += max(start, QUICK) * (row[HEIGHT] - rhythm.height)
    rhythm.evidence += max(start, SLOW) * (row[EVIDENCE] - rhythm.evidence)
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
    rhythm.beats, rhythm.probability = min(rhythm.beats + 1, 10.0), probability
    return max(FIRST_BEAT - confidence, 0.0)
