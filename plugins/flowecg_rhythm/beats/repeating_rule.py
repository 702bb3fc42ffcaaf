"""The base of the rules on runs, bigeminy and trigeminy among labelled beats."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from pydantic import Field

from flowecg import Beats, FindingKind, FindingRule, Flags
from flowecg_rhythm.beats.patterns import LONGEST_RR_S, LabelStream, Repeats, repeats

CONDUCTED = "NSP"


class Repeating(FindingRule):
    """Episodes in which a cycle of labels repeats. The value counts the ectopic beats."""

    kinds: Mapping[str, FindingKind]
    cycle: ClassVar[list[str]]

    class Settings(FindingRule.Settings):
        min_beats: int = Field(3, ge=2, le=100)
        """The fewest ectopic beats of an episode."""

    def start(self, beats: Beats) -> None:
        super().start(beats)
        beats.require("label")
        (self._finding,) = self.kinds
        self._fs = beats.fs
        self._memory = (self.settings.min_beats + 1) * len(self.cycle)
        self._labels = LabelStream(beats.fs, self._memory)

    def process(self, beats: Beats) -> Flags:
        sequence = self._labels.push(beats)
        if sequence and (found := repeats(sequence, self.cycle, self.settings.min_beats)):
            self._add(found)
        earliest = beats.until - self._memory * (LONGEST_RR_S * beats.fs + 1)
        return self.episodes.emit(beats.until, beats.last, earliest)

    def _add(self, found: Repeats) -> None:
        edges = np.flatnonzero(np.diff(found.holds, prepend=False, append=False))
        firsts, stops = edges[2:-2:2], edges[3:-2:2]
        starts, ends = found.starts[firsts], found.ends[stops - 1]
        if not len(firsts) or (ends - starts).max() > self.settings.max_episode_s * self._fs:
            self._update(found, slice(None))
            return
        # A day may hold thousands of episodes. Those inside the chunk need no running sums.
        self._update(found, slice(firsts[0]))
        totals = np.cumsum(found.figures, axis=0)
        sums = totals[stops - 1] - totals[firsts - 1]
        columns = starts, ends, found.known[firsts], found.known[stops], found.figures[firsts], sums
        for start, end, opened, closed, at_first, in_all in zip(
            *(each.tolist() for each in columns), strict=True
        ):
            self.episodes.open(self._finding, start, self._describe(*at_first)[1], at=opened)
            self.episodes.close(self._finding, end, *self._describe(*in_all), at=closed)
        self._update(found, slice(stops[-1], None))

    def _update(self, found: Repeats, rows: slice) -> None:
        holds, starts, ends, figures, known = (each[rows] for each in found)
        self.episodes.update(
            self._finding,
            *(starts, ends, holds, figures),
            lambda tally: self._describe(*tally.totals.tolist()),
            known,
        )

    def _describe(self, cycles: float, intervals: float, samples: float) -> tuple[float, str]:
        seconds = max(samples, 1) / self._fs
        if len(self.cycle) == 1:
            return cycles, f"{cycles:.0f} beats at {60 * intervals / seconds:.0f} bpm"
        return cycles, f"{cycles:.0f} ventricular beats in {seconds:.1f} s"
