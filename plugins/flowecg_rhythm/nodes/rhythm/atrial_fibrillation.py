"""The node `rhythm.atrial_fibrillation`."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pydantic import Field

from flowecg import (
    Alerts,
    Beats,
    Certainty,
    Column,
    FindingKind,
    FindingRule,
    Findings,
    Indices,
    Quality,
    Samples,
    Signal,
    Spans,
    Tally,
    WindowBatch,
    Windower,
    overlaps,
)
from flowecg_rhythm.fibrillation import intervals, p_waves
from flowecg_rhythm.fibrillation.network import mean_over_leads, probability, window_totals
from flowecg_rhythm.fibrillation.streaming import (
    ContextQueue,
    History,
    Hysteresis,
    RecentSlopes,
    first_leads,
)

FINDING = "atrial_fibrillation"
_REACH = intervals.NETWORK.after
_MOST_BRIDGED_WINDOWS = 4
# In log odds, for each window. A doubtful episode ends soon; one of minutes outlasts a calm spell.
_HYSTERESIS = np.linspace(1.5, 4.5, 36)
# Below these log odds the intervals are so regular that P waves are not looked for.
_PLAINLY_NOT_FIBRILLATION = -4.0
_LIKELY_PROBABILITY, _LIKELY_S = 0.85, 30.0
_AFTER_S = p_waves.AFTER_S + 0.03  # With room for rounding at a low rate.


class AtrialWindows(Spans):
    """A verdict every 5 s. `probability` is empty where there are too few beats to judge."""

    column_names = ("start", "end", "fibrillation", "probability")
    __slots__ = ()


class AtrialOutputs(NamedTuple):
    findings: Findings
    alerts: Alerts
    windows: AtrialWindows


class AtrialFibrillation(FindingRule, name="rhythm.atrial_fibrillation"):
    """Episodes and burden of atrial fibrillation, from the intervals between beats.

    With `signal` it also weighs the P waves, in up to three leads. Beats labelled V or F explain
    the intervals around them, and beats in spans that `quality` calls unusable are left out.
    Flutter with varying conduction is not told from fibrillation. `af_burden_percent` is the share
    of the judged time, which is that of the `windows` that have a `probability`.
    """

    kinds: Mapping[str, FindingKind] = {
        FINDING: FindingKind(
            "atrial fibrillation or flutter", rank=40, unit="bpm", course="sudden", irregular=True
        )
    }
    kinds_by_hand: Mapping[str, FindingKind] = {
        name: FindingKind(title, rank=rank, unit="bpm", course="sudden", irregular=True)
        for name, title, rank in (
            ("atrial_flutter", "atrial flutter", 41),
            ("junctional_rhythm", "junctional rhythm", 55),
            ("second_degree_av_block", "second degree AV block", 38),
            ("third_degree_av_block", "third degree AV block", 25),
        )
    }
    """Irregular rhythms that no rule tells apart, and that a user's edit may name."""

    class Settings(FindingRule.Settings):
        threshold: float = Field(0.7, gt=0, lt=1)
        """The probability above which an episode begins. Lower finds more, and more false ones."""

    @property
    def lookahead_s(self) -> float:
        return (1 + _REACH) * intervals.WINDOW_S + _AFTER_S

    def lookahead_of(self, port: str) -> float:
        return self.lookahead_s if port == "windows" else super().lookahead_of(port)

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        if output == "windows":
            until_s += _REACH * intervals.WINDOW_S
        elif output != "alerts":
            return super().input_needed_s(port, output, until_s)
        return Windower.end_s(until_s, intervals.WINDOW_S) + _AFTER_S

    def start(
        self, beats: Beats, signal: Signal | None = None, quality: Quality | None = None
    ) -> None:
        super().start(beats)
        self._windower = Windower(
            beats.fs, intervals.WINDOW_S, before_s=intervals.LONGEST_MS / 1000, after_s=_AFTER_S
        )
        leads = () if signal is None else first_leads(signal).channels
        self._has_quality = quality is not None
        self._edits = self.context.edits_at(beats.fs)
        self._interval_history = History(intervals.HISTORY)
        self._pace_history = History(intervals.PACE_INTERVALS)
        self._slopes = [RecentSlopes() for _ in leads]
        self._queue = ContextQueue(intervals.NETWORK.before, _REACH)
        self._state = Hysteresis(self.settings.threshold, _HYSTERESIS)
        self._measured_windows = self._judged_windows = 0
        self._judged_samples = self._fibrillating_samples = 0
        self._windows: AtrialWindows | None = None

    def process(
        self, beats: Beats, signal: Signal | None = None, quality: Quality | None = None
    ) -> AtrialOutputs:
        leads = None if signal is None else first_leads(signal)
        chunks = [each for each in (beats, leads, quality) if each is not None]
        last = all(chunk.last for chunk in chunks)
        self._windower.add(*chunks)
        if self._windower.ready or last or self._windows is None:
            context = self._queue.push(self._measure(self._windower.take_all()), last)
            self._windows = self._judge(context, beats.fs)
        else:
            self._windows = self._windows.empty()
        if last:
            share = self._fibrillating_samples / (self._judged_samples or math.nan)
            self.summarise(af_burden_percent=None if math.isnan(share) else round(100 * share, 2))
            if not self._judged_samples:
                self.record(rules=[])
        reached = min(math.floor(chunk.until * beats.fs / chunk.fs) for chunk in chunks)
        # An alert lies at the last sample of a window, which waits for the signal after it.
        next_end = self._windower.until + int(intervals.WINDOW_S * beats.fs)
        until = self._windows.until if last else min(reached, next_end) - 1
        return AtrialOutputs(*self.episodes.emit(until, last, self._windows.until), self._windows)

    def _measure(self, batch: WindowBatch) -> dict[str, Column]:
        """What the networks need of each window."""
        beats, count = batch.chunks[0], len(batch.starts)
        windows = np.searchsorted(batch.ends, beats["sample"], side="right")
        kept = self._usable(batch) & (windows < count)
        if not self._slopes and kept.any():
            kept[kept] = ~intervals.lack_beats(self._pace_history.prepended(beats["rr_ms"][kept]))
        windows, rr_ms = windows[kept], beats["rr_ms"][kept]
        labels = beats["label"][kept] if "label" in beats else np.full(len(rr_ms), "")
        is_ventricular = (labels == "V") | (labels == "F")
        history = self._interval_history.prepended(np.column_stack([rr_ms, is_ventricular]))
        embeddings = intervals.NETWORK.embed(intervals.interval_features(*history.T))
        if self._slopes:
            signal = batch.chunks[1]
            peaks = beats.at_rate(signal.fs)["sample"][kept] - signal.start
            conducted = np.flatnonzero(~is_ventricular)
            for index, recent in enumerate(self._slopes):
                lead = signal.lead(index)
                rows, seen = p_waves.beat_rows(lead, signal.fs, peaks[conducted], rr_ms[conducted])
                recent.add(rows, self._measured_windows + windows[conducted[seen]])
        self._measured_windows += count
        return {
            "start": batch.starts,
            "end": batch.ends,
            "intervals": window_totals(embeddings, windows, count),
            "rr_sum_ms": np.bincount(windows, rr_ms, minlength=count).astype(np.float64),
        }

    def _usable(self, batch: WindowBatch) -> Column:
        """Which beats lie in the batch's windows, and end an interval that can be trusted."""
        beats = batch.chunks[0]
        if not len(batch.starts) or not self.context.is_human:
            return np.zeros(len(beats), bool)
        samples, rr_ms = beats["sample"], beats["rr_ms"]
        usable = (samples >= batch.starts[0]) & intervals.is_plausible(rr_ms)
        if self._has_quality:
            spans = batch.chunks[-1].at_rate(beats.fs)
            bad = ~spans["usable"].astype(bool)
            previous = samples - np.nan_to_num(rr_ms) * beats.fs / 1000
            usable &= ~overlaps(spans["start"][bad], spans["end"][bad], previous, samples)
        return np.asarray(usable)

    def _weigh_p_waves(self, suspect: Column) -> Samples:
        """Their log odds in the suspect windows; NaN in the others, and where too few are seen."""
        network, evidence = p_waves.NETWORK, np.full(len(suspect), np.nan)
        first = self._judged_windows - network.before
        if self._slopes and suspect.any():
            needed = np.convolve(suspect, np.ones(network.before + 1 + network.after)) > 0
            totals = np.stack([recent.totals(first, needed) for recent in self._slopes], axis=1)
            running = totals[..., -1].cumsum(axis=0)
            seen = running[-len(suspect) :] - running[: len(suspect)] >= intervals.FEWEST
            by_lead = p_waves.evidence(network.log_odds(totals))
            evidence = mean_over_leads(by_lead, seen & suspect[:, None])
        for recent in self._slopes:
            recent.forget(first + len(suspect))
        return evidence

    def _judge(self, context: dict[str, Column], fs: float) -> AtrialWindows:
        judged = self._queue.judged
        starts, ends = judged(context["start"]), judged(context["end"])
        counts = context["intervals"][:, -1]
        can_judge = _can_judge(self._around(counts))
        log_odds = np.where(can_judge, intervals.NETWORK.log_odds(context["intervals"]), np.nan)
        from_p_waves = self._weigh_p_waves(log_odds > _PLAINLY_NOT_FIBRILLATION)
        log_odds += np.where(np.isnan(from_p_waves), 0.0, from_p_waves)
        self._judged_windows += len(starts)
        holds, probabilities = self._state.follow(log_odds), probability(log_odds)
        figures = [judged(context["rr_sum_ms"]), judged(counts), probabilities, from_p_waves]
        known_at = judged(np.maximum.accumulate(context["end"]), _REACH) - 1
        self.episodes.update(
            FINDING, starts, ends, holds, np.column_stack(figures), _describe, known_at
        )
        if self._edits.rows:
            rows, starts, ends = self._edits.split(starts, ends, FINDING)
            holds = self._edits.overruled(FINDING, starts, holds[rows])
            probabilities = self._edits.overruled(FINDING, starts, probabilities[rows])
            can_judge = ~np.isnan(probabilities)
        self._judged_samples += int((ends - starts)[can_judge].sum())
        self._fibrillating_samples += int((ends - starts)[holds].sum())
        until = ends[-1] if len(ends) else 0 if self._windows is None else self._windows.until
        columns = {
            "start": starts,
            "end": ends,
            "fibrillation": holds,
            "probability": probabilities,
        }
        return AtrialWindows(columns, fs=fs, until=until)

    def _around(self, values: Column) -> Column:
        """A row for each offset from the judged windows, the earliest first."""
        return np.stack([self._queue.judged(values, step) for step in range(-_REACH, _REACH + 1)])


def _can_judge(counts: Samples) -> Column:
    """Whether enough intervals lie around each window, and in it or close on both its sides."""

    def empty_run(rows: Samples) -> Indices:
        return np.asarray(np.logical_and.accumulate(rows == 0).sum(axis=0))

    gap = empty_run(counts[_REACH::-1]) + empty_run(counts[_REACH:]) - 1
    return np.asarray((counts.sum(axis=0) >= intervals.FEWEST) & (gap <= _MOST_BRIDGED_WINDOWS))


def _describe(tally: Tally) -> tuple[float, str, Certainty]:
    rr_sum_ms, beats, probabilities, from_p_waves = tally.totals
    rate_bpm = 60_000 * beats / rr_sum_ms if beats else math.nan
    text = "fibrillation or flutter: irregular intervals" + (
        f" at {rate_bpm:.0f} bpm" if beats else ""
    )
    if tally.counts[3]:
        text += ", no steady P waves" if from_p_waves > 0 else ", though P waves may be present"
    windows = tally.counts[2]
    mean = round(probabilities / windows, 2)
    is_likely = mean >= _LIKELY_PROBABILITY and windows * intervals.WINDOW_S >= _LIKELY_S
    evidence = f"{text}; probability {mean:.2f}"
    return round(rate_bpm, 1), evidence, "likely" if is_likely else "possible"
