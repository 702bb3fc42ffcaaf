"""Couplets and runs of ectopic beats, scored run by run as ANSI/AAMI EC57 and WFDB's `rxr` do."""

from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from flowecg.compare.scoring.beats import TOLERANCE_MS
from flowecg.kit.payloads import Column, Events, Indices, Samples
from flowecg.kit.quality import overlaps

Origin = Literal["V", "S"]

LONG = 6
LENGTHS = {"couplet": (2, 2), "short run": (3, 5), "long run": (LONG, LONG), "run": (3, LONG)}
"""The fewest and most beats of each class. EC57 has the first three; `run` is any of 3 or more."""
_MEMBERS = {"V": ["V", "F"], "S": ["S"]}
_FINDINGS = {
    "V": [
        "ventricular_couplet",
        "ventricular_run",
        "ventricular_tachycardia",
        "ventricular_escape_rhythm",
    ],
    "S": ["supraventricular_run"],
}
_FIBRILLATION = {"V": "ventricular_fibrillation", "S": "atrial_fibrillation"}


class Runs(NamedTuple):
    """The ectopic beats of one origin, and its fibrillation, which counts as a long run."""

    times_s: Samples
    run_numbers: Indices
    """The same for the beats of one run."""
    fibrillation_s: Samples
    """Rows of (start, end)."""

    def in_fibrillation(self, starts_s: Samples, ends_s: Samples) -> Column:
        """Whether each stretch meets an episode of fibrillation."""
        return overlaps(self.fibrillation_s[:, 0], self.fibrillation_s[:, 1], starts_s, ends_s)


def runs_in_labels(
    times_s: ArrayLike, labels: ArrayLike, origin: Origin, fibrillation_s: ArrayLike = ()
) -> Runs:
    """Consecutive V and F beats, or consecutive S beats. Any other label ends a run."""
    is_member = np.isin(np.asarray(labels, str), _MEMBERS[origin])
    return Runs(
        np.asarray(times_s, np.float64)[is_member],
        np.cumsum(~is_member, dtype=np.int64)[is_member],
        np.asarray(fibrillation_s, np.float64).reshape(-1, 2),
    )


def runs_in_findings(findings: Events, origin: Origin) -> Runs:
    """The runs that a table of findings names, each as `value` evenly spaced beats."""
    findings.require("start", "end", "finding", "value")
    names = findings["finding"].astype(str)
    spans_s = np.column_stack([findings["start"], findings["end"]]) / findings.fs
    is_run = np.isin(names, _FINDINGS[origin])
    counts = np.nan_to_num(findings["value"][is_run].astype(np.float64), nan=LONG).astype(np.int64)
    rows = zip(spans_s[is_run], counts, strict=True)
    beats = [np.linspace(start, end, count) for (start, end), count in rows]
    times_s, numbers = np.concatenate([[], *beats]), np.repeat(np.arange(len(counts)), counts)
    order = np.argsort(times_s, kind="stable")
    return Runs(times_s[order], numbers[order], spans_s[names == _FIBRILLATION[origin]])


@dataclass(frozen=True)
class RunScore:
    """The runs of one class. Add scores to pool them; rates are in percent."""

    labelled: int = 0
    found: int = 0
    """Labelled runs that meet a reported one of their class or a longer one."""
    reported: int = 0
    right: int = 0
    """Reported runs that meet a labelled one of their class or a longer one."""

    def __add__(self, other: "RunScore") -> "RunScore":
        return RunScore(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def se(self) -> float:
        return 100 * self.found / self.labelled if self.labelled else np.nan

    @property
    def ppv(self) -> float:
        return 100 * self.right / self.reported if self.reported else np.nan

    @property
    def f1(self) -> float:
        if not self.found or not self.right:
            return 0.0 if self.labelled or self.reported else np.nan
        return 2 * self.se * self.ppv / (self.se + self.ppv)


def score_runs(reference: Runs, reported: Runs, *, skip_s: float = 0.0) -> dict[str, RunScore]:
    """A score for each class of `LENGTHS`, over the runs that end after `skip_s`."""
    labelled, given = (
        _lengths(own, other, skip_s)
        for own, other in ((reference, reported), (reported, reference))
    )

    def counts(lengths: Indices, fewest: int, most: int) -> tuple[int, int]:
        in_class = (lengths[:, 0] >= fewest) & (lengths[:, 0] <= most)
        return int(in_class.sum()), int((lengths[in_class, 1] >= fewest).sum())

    return {
        name: RunScore(*counts(labelled, *limits), *counts(given, *limits))
        for name, limits in LENGTHS.items()
    }


def score_reported_runs(
    times_s: ArrayLike,
    labels: ArrayLike,
    marked_s: Mapping[str, Samples],
    findings: Events,
    looked_for: Collection[str],
    *,
    skip_s: float = 0.0,
) -> dict[tuple[str, str], RunScore]:
    """By origin and class, findings against reference beats and the episodes marked beside them.

    An origin is left out if no run of it was looked for, unless the method declares nothing.
    """
    origins = [o for o in get_args(Origin) if not looked_for or {*_FINDINGS[o]} & {*looked_for}]
    return {
        (origin, name): score
        for origin in origins
        for name, score in score_runs(
            runs_in_labels(times_s, labels, origin, marked_s.get(_FIBRILLATION[origin], ())),
            runs_in_findings(findings, origin),
            skip_s=skip_s,
        ).items()
    }


def _lengths(own: Runs, other: Runs, skip_s: float) -> Indices:
    """For each run of `own` its length, and that of the longest of `other` within its window."""
    is_outside = ~own.in_fibrillation(own.times_s, own.times_s)
    times_s, numbers = own.times_s[is_outside], own.run_numbers[is_outside]
    _, firsts, counts = np.unique(numbers, return_index=True, return_counts=True)
    lasts = len(numbers) - 1 - np.unique(numbers[::-1], return_index=True)[1]
    spans_s = np.vstack([np.column_stack([times_s[firsts], times_s[lasts]]), own.fibrillation_s])
    counts = np.append(counts, np.full(len(own.fibrillation_s), LONG))
    scored = (counts > 1) & (spans_s[:, 1] >= skip_s)
    starts_s, ends_s = (spans_s[scored] + np.array([-1, 1]) * TOLERANCE_MS / 1000).T
    windows = zip(
        other.times_s.searchsorted(starts_s),
        other.times_s.searchsorted(ends_s, "right"),
        strict=True,
    )
    longest = [
        np.unique(other.run_numbers[first:end], return_counts=True)[1].max(initial=0)
        for first, end in windows
    ]
    met = np.where(other.in_fibrillation(starts_s, ends_s), LONG, longest)
    return np.column_stack([counts[scored], met]).clip(max=LONG).astype(np.int64)
