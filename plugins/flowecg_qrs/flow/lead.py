"""The detector's steps joined for one lead, from samples to decided candidates."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Indices, Perceptron, Samples
from flowecg_qrs.flow.candidates import (
    AFTER,
    BEFORE,
    BLOCK,
    TRAVEL_FEATURE,
    Candidates,
    find_candidates,
    find_flat,
)
from flowecg_qrs.flow.decision import COLUMNS, EVIDENCE, HEIGHT, HORIZON, OWN_ODDS, TRAVEL, Decider
from flowecg_qrs.flow.evidence import SURE_BEAT, SURE_OTHER, CandidateSelector, waveform_inputs
from flowecg_qrs.flow.marks import Marker
from flowecg_qrs.flow.network import Floats, Networks
from flowecg_qrs.flow.templates import ShapeMemory
from flowecg_qrs.flow.traces import Traces, compute_traces, design_filters
from flowecg_qrs.flow.working_rate import Downsampler

RAW_HISTORY_S = 2.5
MOST_ODDS = 10.0


class Verdicts(NamedTuple):
    """Candidates that were not ruled out at once, in order."""

    at: Indices
    """Positions at the working rate, counted from the start of the stream."""
    log_odds: Floats
    uncertainty: Floats
    sample: Indices
    """The mark of a beat; `NO_MARK` for the rest."""


class Scanner:
    """Finds the candidates of a lead that comes in pieces of any size."""

    def __init__(self, fs: float, tempo: float = 1.0) -> None:
        self._downsampler = Downsampler(fs / tempo)
        self.rate = self._downsampler.rate
        self._filters = design_filters(fs / tempo, self.rate.hz, tempo)
        self._slopes: Floats = np.full(BEFORE, np.nan, np.float32)
        self.origin = self._next_origin = -BEFORE
        """The position in the stream at which the latest traces begin."""
        self.complete = 0
        """All candidates before this position have been given."""

    def push(self, lead: Samples, has_gaps: bool, last: bool) -> tuple[Traces, Candidates]:
        slopes = self._downsampler.push(lead, has_gaps, self._slopes, AFTER + 2 if last else 0)
        self.origin = self._next_origin
        first = self.complete - self.origin
        end = max((len(slopes) - AFTER) // 2 * 2, first)
        dropped = (end - BEFORE) // BLOCK * BLOCK
        self._slopes, self._next_origin = slopes[dropped:].copy(), self.origin + dropped
        self.complete = self.origin + end
        traces = compute_traces(slopes, self._filters)
        return traces, find_candidates(traces, first, end)


class CandidateScorer:
    """Gathers the evidence on each candidate, and compares it with the templates."""

    def __init__(self, screen: Perceptron, waveform: Perceptron) -> None:
        self._screen, self._waveform = screen, waveform
        self._selector, self._templates = CandidateSelector(), ShapeMemory()

    def push(self, traces: Traces, origin: int, candidates: Candidates) -> tuple[Indices, Floats]:
        """The stream positions of those that may be beats, and their rows for the `Decider`."""
        log_odds = self._screen(candidates.features)
        evidence, unsure = self._selector.sort(candidates.at, origin, log_odds)
        if len(unsure):
            log_odds[unsure] = own = self._waveform(waveform_inputs(traces, candidates, unsure))
            evidence[unsure] = np.minimum(own, SURE_BEAT - 0.5)
        kept = (evidence > SURE_OTHER).nonzero()[0]
        at, evidence = candidates.at[kept], evidence[kept]
        rows = np.zeros((len(kept), COLUMNS), np.float32)
        rows[:, HEIGHT], rows[:, EVIDENCE] = candidates.height[kept], evidence
        rows[:, TRAVEL] = candidates.features[:, TRAVEL_FEATURE].take(kept)
        rows[:, OWN_ODDS] = np.minimum(log_odds[kept], MOST_ODDS)
        self._templates.compare(traces, at, evidence, rows)
        return at + origin, rows


class LeadDetector:
    """Finds the beats of a lead that comes in pieces of any size."""

    def __init__(self, fs: float, tempo: float, networks: Networks) -> None:
        self._scanner = Scanner(fs, tempo)
        self.rate = self._scanner.rate
        self._scorer = CandidateScorer(networks.screen, networks.waveform)
        self._decider = Decider(networks.decision)
        self._marker = Marker(fs / tempo, self.rate)
        self._history = math.ceil(RAW_HISTORY_S * fs / tempo)
        self._earlier: Samples = np.empty(0)
        self._seen = 0
        self.flat_at: Indices = np.empty(0, np.int64)
        """Positions on a flat line that the latest piece has shown."""

    @property
    def decided(self) -> int:
        """All candidates before this position have been decided."""
        return self._scanner.complete - HORIZON

    def push(self, lead: Samples, has_gaps: bool, last: bool) -> Verdicts:
        first = self._scanner.complete
        traces, candidates = self._scanner.push(lead, has_gaps, last)
        origin, end = self._scanner.origin, self._scanner.complete
        self.flat_at = origin + find_flat(candidates.surroundings, first - origin, end - origin)
        at, rows = self._scorer.push(traces, origin, candidates)
        at, log_odds, uncertainty = self._decider.push(at, rows, end + last * HORIZON)
        samples = self._marker.mark(traces, origin, at, log_odds, self._earlier, lead, self._seen)
        self._seen += len(lead)
        self._earlier = np.concatenate([self._earlier, lead[-self._history :]])[-self._history :]
        return Verdicts(at, log_odds, uncertainty, samples)
