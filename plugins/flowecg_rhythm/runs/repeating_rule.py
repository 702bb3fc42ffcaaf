"""The base of the rules on runs, bigeminy and trigeminy among labelled beats."""

import functools
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from pydantic import Field

from flowecg import BEAT_LABELS, Certainty, Column, FindingKind, FindingRule, Tally
from flowecg_rhythm.runs.patterns import STOP, UNLABELLED, LabelRule, Sequence, certainty, ends_of

CONDUCTED = f"NSP{UNLABELLED}"
_MOST_EMPTY_CYCLES = 2


class Repeating(LabelRule):
    """Episodes in which a cycle of labels repeats. The value counts the ectopic beats."""

    kinds: Mapping[str, FindingKind]
    cycle: ClassVar[list[str]]

    class Settings(FindingRule.Settings):
        min_beats: int = Field(3, ge=2, le=100)
        """The fewest ectopic beats of an episode."""
        join_beats: int = Field(0, ge=0, le=100)
        """Episodes with up to so many other beats between them are one, if the ectopy goes on."""

    @functools.cached_property
    def memory(self) -> int:  # type: ignore[override]
        return (2 * self.settings.min_beats + 1) * len(self.cycle) + self.settings.join_beats

    def read(self, sequence: Sequence) -> None:
        complete = ends_of(sequence.labels, self.cycle * self.settings.min_beats)
        if complete.any():
            for finding, ends in self.named(sequence, complete).items():
                self._update(finding, sequence, ends)

    def named(self, sequence: Sequence, complete: Column) -> dict[str, Column]:
        """For each finding, which of the labels that `complete` the fewest cycles count for it."""
        return dict.fromkeys(self.kinds, complete)

    def _update(self, finding: str, sequence: Sequence, complete: Column) -> None:
        (samples, labels, percents), new = sequence, slice(self.memory, None)
        length, fewest, join = len(self.cycle), self.settings.min_beats, self.settings.join_beats
        places = np.arange(len(labels))
        latest = np.maximum.accumulate(np.where(complete, places, 0))
        since, holds = (places - latest)[new], complete[new].copy()
        for begun in range(1, length):
            holds |= (since == begun) & ends_of(labels, self.cycle[:begun])[new]
        # A label adds the cycles that no earlier one has counted.
        steps = np.diff(latest, prepend=0)[new]
        cycles = np.minimum(steps // length, fewest)
        intervals = np.where(cycles < fewest, cycles * length, fewest * length - 1)
        ends, starts = samples[latest[new]], samples[latest[new] - intervals]
        confidence = sum(
            percents[latest[new] - back * length] * (back < cycles) for back in range(fewest)
        )
        figures = np.column_stack([cycles, intervals, ends - starts, confidence])
        may_join = (join > 0) & (since < join + fewest * length) & (labels[new] != STOP)
        others = "".join({*BEAT_LABELS, UNLABELLED} - {self.cycle[-1]})
        may_join &= ~ends_of(labels, [others] * (_MOST_EMPTY_CYCLES * length + 1))[new]
        join_s = np.where(may_join, np.inf, 0)
        self.episodes.update(
            finding, starts, ends, holds, figures, self._describe, samples[new], join_s=join_s
        )

    def _describe(self, tally: Tally) -> tuple[float, str, Certainty]:
        cycles, intervals, samples, percents = tally.totals.tolist()
        seconds = max(samples, 1) / self._fs
        if len(self.cycle) == 1:
            evidence = f"{cycles:.0f} beats at {60 * intervals / seconds:.0f} bpm"
        else:
            evidence = f"{cycles:.0f} ventricular beats in {seconds:.1f} s"
        return cycles, evidence, certainty(percents / max(cycles, 1))


def rates_bpm(sequence: Sequence, beats: int, fs: float) -> Column:
    """The mean rate of so many beats up to each label."""
    earlier = sequence.samples.take(np.arange(len(sequence.samples)) - (beats - 1), mode="clip")
    return np.asarray(60 * fs * (beats - 1) / np.maximum(sequence.samples - earlier, 1))
