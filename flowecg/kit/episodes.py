"""Turns what a rule sees into findings and alerts."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from flowecg.kit.findings import Alerts, Certainty, Findings, Flags
from flowecg.kit.node import Node, NodeSettings
from flowecg.kit.payloads import Column, Samples

NOTE = "research flag, not a diagnosis"


class Tally(NamedTuple):
    """The figures of an episode's windows, summed. NaN is left out."""

    totals: Samples
    counts: Samples

    @property
    def mean(self) -> float:
        """The mean of the first figure."""
        return float(self.totals[0] / self.counts[0]) if self.counts[0] else math.nan


Describe = Callable[[Tally], tuple[float, str] | tuple[float, str, Certainty]]


class _Finding(NamedTuple):
    start: int
    end: int
    finding: str
    value: float
    evidence: str
    certainty: Certainty


class _Alert(NamedTuple):
    sample: int
    finding: str
    start: int
    is_closed: bool
    evidence: str
    certainty: Certainty


@dataclass
class _OpenEpisode:
    onset: int
    start: int
    """Of the part that is not yet among the findings."""
    end: int = 0
    judged: int = 0
    tally: Tally | None = None
    describe: Describe | None = None
    has_lapsed: bool = False
    """Whether the rule has failed since `end`."""
    bridged: int = 0
    """The samples of this part in which the rule did not hold."""


class Episodes:
    """The episodes of one rule, which may name several findings. Positions are samples at `fs`.

    Give it windows with `update`, or episodes of your own with `open`, `close` and `add`. End
    each call of `process` with `emit`.
    """

    def __init__(self, fs: float, max_episode_s: float = 3600.0) -> None:
        self._fs = fs
        self._longest = max_episode_s * fs
        self._open: dict[str, _OpenEpisode] = {}
        self._findings: list[_Finding] = []
        self._alerts: list[_Alert] = []

    def update(
        self,
        finding: str,
        starts: Column,
        ends: Column,
        holds: Column,
        figures: ArrayLike,
        describe: Describe,
        judged: Column | None = None,
        *,
        join_s: ArrayLike = 0.0,
    ) -> None:
        """Join the consecutive windows in which a rule `holds` into episodes.

        `figures` has a number, or a row of them, per window; `describe` makes the value, the
        evidence and, if it is not `likely`, the certainty from their sums. An alert is raised at a
        window's last sample, or at `judged`.

        An episode ends once the rule has failed for `join_s`, which may differ by window. If it
        holds again sooner, the episode continues, and its evidence says for what share it held.
        Under half, it is only `possible`.
        """
        if not len(holds) or not (finding in self._open or holds.any()):
            return
        rows = np.asarray(figures, np.float64).reshape(len(holds), -1)
        judged = ends - 1 if judged is None else judged
        edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
        waits = np.broadcast_to(np.multiply(join_s, self._fs), len(holds))
        lapses = map(slice, [0, *edges[1::2]], [*edges[::2], len(holds)])
        self._lapse(finding, judged, waits, next(lapses))
        for first, stop, lapse in zip(edges[::2], edges[1::2], lapses, strict=True):
            if finding not in self._open:
                said = describe(_summed(None, rows[first : first + 1]))[1:]
                self.open(finding, int(starts[first]), *said, at=int(judged[first]))
            run = slice(first, stop)
            self._extend(finding, starts[run], ends[run], rows[run], describe)
            self._open[finding].judged = int(judged[stop - 1])
            self._lapse(finding, judged, waits, lapse)

    def is_open(self, finding: str) -> bool:
        """Whether an episode of this finding has begun and not ended."""
        return finding in self._open

    def open(
        self, finding: str, start: int, evidence: str, certainty: Certainty = "likely", *, at: int
    ) -> None:
        """An episode began at `start`; that became known at the sample `at`."""
        self._open[finding] = _OpenEpisode(start, start)
        self._alerts.append(_Alert(at, finding, start, False, evidence, certainty))

    def cut(
        self, finding: str, end: int, value: float, evidence: str, certainty: Certainty = "likely"
    ) -> None:
        """Give the open episode up to `end` as a finding, with no alert, so that rows flow on."""
        episode = self._open[finding]
        self._findings.append(_Finding(episode.start, end, finding, value, evidence, certainty))
        episode.start = end

    def close(
        self,
        finding: str,
        end: int,
        value: float,
        evidence: str,
        certainty: Certainty = "likely",
        *,
        at: int,
    ) -> None:
        """The open episode ended at `end`; that became known at the sample `at`."""
        self.cut(finding, end, value, evidence, certainty)
        onset = self._open.pop(finding).onset
        self._alerts.append(_Alert(at, finding, onset, True, evidence, certainty))

    def add(
        self,
        finding: str,
        start: int,
        end: int,
        value: float,
        evidence: str,
        certainty: Certainty = "likely",
        *,
        at: int,
    ) -> None:
        """An episode that was over when it became known, such as a couplet."""
        self._findings.append(_Finding(start, end, finding, value, evidence, certainty))
        self._alerts += [
            _Alert(at, finding, start, state, evidence, certainty) for state in (False, True)
        ]

    def emit(self, until: int, last: bool, earliest_start: float | None = None) -> Flags:
        """The rows that are final. At the end of the stream, episodes from `update` are closed.

        No later alert may be raised before `until`, and no episode that is still to be opened
        may start before `earliest_start`, which is `until` by default.
        """
        if last:
            for finding, episode in list(self._open.items()):
                self._finish(finding, max(episode.judged, until))
        earliest = until if earliest_start is None else min(earliest_start, until)
        settled = int(max(min([earliest, *(each.start for each in self._open.values())]), 0))
        if not (self._findings or self._alerts):
            nothing, no_rows = _no_flags(self._fs), slice(0)
            return Flags(
                nothing.findings.take(no_rows, until=until if last else settled),
                nothing.alerts.take(no_rows, until=max(until, 0)),
            )
        findings = sorted(each for each in self._findings if last or each.start < settled)
        alerts = sorted(each for each in self._alerts if last or each.sample < until)
        self._findings = [each for each in self._findings if not last and each.start >= settled]
        self._alerts = [each for each in self._alerts if not last and each.sample >= until]
        return Flags(
            _findings_table(findings, self._fs, until if last else settled),
            _alerts_table(alerts, self._fs, max(until, 0)),
        )

    def _extend(
        self, finding: str, starts: Column, ends: Column, rows: Samples, describe: Describe
    ) -> None:
        episode, done = self._open[finding], 0
        episode.describe = describe
        while done < len(rows):
            count = int(np.searchsorted(ends[done:], episode.start + self._longest, "right"))
            if not count and episode.tally:
                self.cut(finding, episode.end, *_described(episode))
                episode.start, episode.tally, episode.bridged = int(starts[done]), None, 0
                continue
            if episode.has_lapsed and episode.tally:
                episode.bridged += int(starts[done]) - episode.end
            episode.has_lapsed = False
            count = max(count, 1)
            episode.tally = _summed(episode.tally, rows[done : done + count])
            done += count
            episode.end = int(ends[done - 1])

    def _lapse(self, finding: str, judged: Column, waits: Samples, failed: slice) -> None:
        """The rule fails in these windows, so its episode ends if that has lasted long enough."""
        if (episode := self._open.get(finding)) and len(at := judged[failed]):
            episode.has_lapsed = True
            if len(too_late := at[at - episode.judged >= waits[failed]]):
                self._finish(finding, int(too_late[0]))

    def _finish(self, finding: str, at: int) -> None:
        episode = self._open[finding]
        if episode.tally:
            self.close(finding, episode.end, *_described(episode), at=at)


def _described(episode: _OpenEpisode) -> tuple[float, str, Certainty]:
    assert episode.describe and episode.tally
    said = episode.describe(episode.tally)
    value, evidence, certainty = said if len(said) == 3 else (*said, "likely")
    if episode.bridged:
        length = episode.end - episode.start
        share = (length - episode.bridged) / length
        evidence += f"; in {min(max(share, 0.01), 0.99):.0%} of this time"
        certainty = "possible" if share < 0.5 else certainty
    return value, evidence, certainty


def _summed(tally: Tally | None, rows: Samples) -> Tally:
    totals, counts = tally or (np.zeros(rows.shape[1]), np.zeros(rows.shape[1]))
    known = ~np.isnan(rows)
    # Summed in order, so that the rounding in the evidence does not depend on the chunks.
    totals = np.vstack([totals, np.where(known, rows, 0)]).cumsum(axis=0)[-1]
    return Tally(totals, counts + known.sum(axis=0))


@functools.lru_cache
def _no_flags(fs: float) -> Flags:
    return Flags(_findings_table([], fs, 0), _alerts_table([], fs, 0))


def _findings_table(found: list[_Finding], fs: float, until: int) -> Findings:
    start = np.array([each.start for each in found], np.int64)
    end = np.array([each.end for each in found], np.int64)
    columns = {
        "finding": np.array([each.finding for each in found], str),
        "start": start,
        "end": end,
        "start_s": start / fs,
        "end_s": end / fs,
        "value": np.array([each.value for each in found], np.float64),
        "evidence": np.array([each.evidence for each in found], str),
        "note": np.full(len(found), NOTE),
        "certainty": np.array([each.certainty for each in found], str),
    }
    return Findings(columns, fs=fs, until=until)


def _alerts_table(alerts: list[_Alert], fs: float, until: int) -> Alerts:
    sample = np.array([each.sample for each in alerts], np.int64)
    columns = {
        "sample": sample,
        "finding": np.array([each.finding for each in alerts], str),
        "state": np.array(["closed" if each.is_closed else "opened" for each in alerts], str),
        "evidence": np.array([each.evidence for each in alerts], str),
        "time_s": sample / fs,
        "start": np.array([each.start for each in alerts], np.int64),
        "certainty": np.array([each.certainty for each in alerts], str),
    }
    return Alerts(columns, fs=fs, until=until)


class FindingRule(Node):
    """A node whose `process` fills `self.episodes` and returns `self.episodes.emit(...)`.

    Its `lookahead_s` is that of the alerts. A finding comes when its episode has ended.
    """

    class Settings(NodeSettings):
        max_episode_s: float = Field(3600.0, ge=4)
        """A longer episode is given in parts, so that later findings need not wait for its end."""

    episodes: Episodes

    def start(self, *first: Any, **named: Any) -> None:
        """Builds `episodes`. An override calls it with one of its inputs."""
        chunk = next(each for each in (*first, *named.values()) if hasattr(each, "fs"))
        self.episodes = Episodes(chunk.fs, self.settings.max_episode_s)

    def lookahead_of(self, port: str) -> float:
        return self.lookahead_s + (0.0 if port == "alerts" else 2 * self.settings.max_episode_s)
