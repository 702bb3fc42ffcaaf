"""Fits the three networks of `qrs.flow` in turn, each on what the ones before it let through."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flowecg import Indices, Perceptron, Samples
from flowecg_qrs.flow.candidates import Candidates
from flowecg_qrs.flow.decision import EVIDENCE, GROUP, HORIZON, INPUTS, PER_CANDIDATE, Decider
from flowecg_qrs.flow.evidence import SURE_OTHER, CandidateSelector, waveform_inputs
from flowecg_qrs.flow.lead import CandidateScorer, Scanner
from flowecg_qrs.flow.network import Floats
from flowecg_qrs.flow.traces import Traces
from training.fitting import Examples, fit_perceptron
from training.signals.strips import Strip

MATCH_S = 0.14
DISTANCE_SCALE_S = 0.05
"""A candidate this far from a label must be half a unit higher to be preferred to one on it."""
UNKNOWN = -1


class Scanned(NamedTuple):
    traces: Traces
    candidates: Candidates
    targets: Floats
    """1 for the candidate that stands for a beat, 0 for one that does not, else `UNKNOWN`."""
    near_beat: Indices
    """The number of the beat that a candidate would be scored as, else `UNKNOWN`."""
    weight: float


class Weighed(NamedTuple):
    at: Indices
    rows: Floats
    targets: Floats
    near_beat: Indices
    weight: float


def scan(strip: Strip) -> Scanned:
    scanner = Scanner(strip.fs)
    traces, candidates = scanner.push(strip.values, has_gaps=True, last=True)
    times_s: Samples = (candidates.at + scanner.origin + 1) / scanner.rate.hz
    targets, near_beat = np.zeros(len(times_s), np.float32), np.full(len(times_s), UNKNOWN)
    if len(times_s) and len(strip.beats_s):
        apart_s = np.abs(times_s[:, None] - strip.beats_s)
        near_beat = np.where(apart_s.min(axis=1) < MATCH_S, apart_s.argmin(axis=1), UNKNOWN)
        merit = candidates.height[:, None] - 0.5 * (apart_s / DISTANCE_SCALE_S) ** 2
        best = np.where(apart_s < MATCH_S, merit, -np.inf).argmax(axis=0)
        distance_s = apart_s[best, np.arange(len(best))]
        targets[best[distance_s < MATCH_S]] = UNKNOWN
        targets[best[distance_s < strip.tolerance_s]] = 1
    for start_s, end_s in strip.unscored_s:
        targets[(times_s > start_s - MATCH_S) & (times_s < end_s + MATCH_S)] = UNKNOWN
    # A beat cut by the strip's edge may have lost its label.
    targets[(targets == 0) & ((times_s < 0.06) | (times_s > strip.duration_s - 0.06))] = UNKNOWN
    return Scanned(traces, candidates, targets, near_beat, strip.weight)


def fit_screen(strips: list[Scanned], steps: int, rng: Generator) -> Perceptron:
    parts = [_known(each.candidates.features, each.targets) for each in strips]
    return _fit(parts, strips, (32, 16), steps, rng)


def fit_waveform(
    strips: list[Scanned], screen: Perceptron, steps: int, rng: Generator
) -> Perceptron:
    parts = []
    for traces, candidates, targets, *_ in strips:
        _, unsure = CandidateSelector().sort(candidates.at, 0, screen(candidates.features))
        parts.append(_known(waveform_inputs(traces, candidates, unsure), targets[unsure]))
    return _fit(parts, strips, (128, 32), steps, rng)


def weigh_all(strips: Iterable[Scanned], screen: Perceptron, waveform: Perceptron) -> list[Weighed]:
    weighed = []
    for traces, candidates, targets, near_beat, weight in strips:
        at, rows = CandidateScorer(screen, waveform).push(traces, 0, candidates)
        kept = candidates.at.searchsorted(at)
        weighed.append(Weighed(at, rows, targets[kept], near_beat[kept], weight))
    return weighed


def fit_decision(strips: list[Weighed], steps: int, rng: Generator) -> Perceptron:
    """The inputs depend on earlier decisions, so each round learns from the last one's mistakes.

    The idea is DAgger's (Ross et al. 2011). The first round decides by the evidence alone.
    """
    network = _evidence_alone()
    for share, effort in ((0.3, 0.2), (0.4, 0.3), (1.0, 1.0)):
        parts = [_decisions(each, network) for each in strips[: int(share * len(strips))]]
        network = _fit(parts, strips, (64, 32), int(effort * steps), rng)
    return network


def _fit(
    parts: list[Examples],
    strips: Sequence[Scanned | Weighed],
    hidden: tuple[int, int],
    steps: int,
    rng: Generator,
) -> Perceptron:
    """`parts` holds the examples of each of the first strips."""
    weights = [each.weight for each in strips[: len(parts)]]
    shares = np.repeat(weights, [len(each.targets) for each in parts])
    return fit_perceptron(Examples.join(parts), hidden, steps, rng, shares=shares)


def _decisions(strip: Weighed, network: Perceptron) -> Examples:
    """What the network saw, and what it should have said given what it had already decided."""
    inputs = np.full((len(strip.at) + 1, INPUTS), np.nan, np.float32)
    end = int(strip.at.max(initial=0)) + HORIZON + 1
    is_taken = Decider(network).push(strip.at, strip.rows, end, inputs).log_odds > 0
    was_asked = ~np.isnan(inputs[:-1, 0])
    is_taken[was_asked] = network(inputs[:-1][was_asked]) > 0  # Also the beats kept back.
    taken = np.maximum.accumulate(np.where(is_taken, strip.near_beat, UNKNOWN))
    is_found_already = (np.append(UNKNOWN, taken)[:-1] == strip.near_beat) & (strip.near_beat >= 0)
    passed = np.maximum.accumulate(np.where(strip.targets == 1, strip.near_beat, UNKNOWN))
    is_last_chance = (passed == strip.near_beat) & (strip.near_beat >= 0) & (strip.targets == 0)
    targets = np.where(is_found_already, 0, np.where(is_last_chance, UNKNOWN, strip.targets))
    targets[~was_asked] = UNKNOWN
    return _known(inputs[:-1], targets)


def _evidence_alone() -> Perceptron:
    shapes = [(INPUTS, GROUP), (GROUP,), (GROUP, GROUP), (GROUP,), (GROUP, 1), (1,)]
    arrays = [np.zeros(shape, np.float32) for shape in shapes]
    weights1, _, weights2, _, weights3, bias3 = arrays
    weights1[PER_CANDIDATE + EVIDENCE, 0] = weights2[0, 0] = weights3[0, 0] = 1
    bias3[0] = SURE_OTHER
    return Perceptron(zip(arrays[::2], arrays[1::2], strict=True))


def _known(inputs: Floats, targets: Floats) -> Examples:
    is_known = targets != UNKNOWN
    return Examples(inputs[is_known].astype(np.float16), targets[is_known].astype(np.float32))
