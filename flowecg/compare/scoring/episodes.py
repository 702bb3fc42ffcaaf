"""Episodes of a rhythm scored by time against the rhythm notes of a WFDB annotation file."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flowecg.compare.scoring.beats import read_annotations
from flowecg.kit.payloads import Events, Samples

ATRIAL_FIBRILLATION = "atrial_fibrillation"
VENTRICULAR_FIBRILLATION = "ventricular_fibrillation"
_RHYTHMS_OF_FINDING = {
    ATRIAL_FIBRILLATION: ("AFIB", "AF"),
    VENTRICULAR_FIBRILLATION: ("VF", "VFIB", "VFL"),
    "ventricular_tachycardia": ("VT",),
    "asystole": ("ASYS",),
    "pause": ("ASYS",),
    "ventricular_run": ("VT",),
    "supraventricular_run": ("SVTA",),
    "bigeminy": ("B",),
    "trigeminy": ("T",),
}
# Rhythms that shade into the finding count neither for nor against it.
_LEFT_OUT_RHYTHMS = {ATRIAL_FIBRILLATION: ("AFL",), VENTRICULAR_FIBRILLATION: ("VT",)}
_UNREADABLE = -1  # The subtype of a `~` mark from which no signal can be read.


@dataclass(frozen=True)
class EpisodeReference:
    """For each finding, rows of (start, end) in seconds. An end may be infinite."""

    episodes: Mapping[str, Samples]
    left_out: Mapping[str, Samples]


def read_episodes(
    record: Path, extension: str = "atr", fs: float | None = None
) -> EpisodeReference | None:
    """The rhythms marked beside `record`; None if the file marks none.

    Ventricular fibrillation is marked from `[` to `]`, or else by rhythm notes. `fs` serves
    where neither the file nor a header states the rate.
    """
    labels = read_annotations(record, extension)
    times_s = labels.sample / (labels.fs or fs)
    symbols = np.array(labels.symbol, dtype=str)
    notes = np.array([note.strip("\0 \n") for note in labels.aux_note], dtype=str)
    is_rhythm = np.char.startswith(notes, "(")
    is_bracket, is_quality = np.isin(symbols, ["[", "]"]), symbols == "~"
    if not (is_rhythm.any() or is_bracket.any()):
        return None

    def rhythm(*names: str) -> Samples:
        return _while(times_s[is_rhythm], np.isin(notes[is_rhythm], [f"({n}" for n in names]))

    episodes = {finding: rhythm(*names) for finding, names in _RHYTHMS_OF_FINDING.items()}
    unreadable = _while(times_s[is_quality], labels.subtype[is_quality] == _UNREADABLE)
    unscored = [rhythm("NOISE"), unreadable]
    if is_bracket.any():
        bracketed = _while(times_s[is_bracket], symbols[is_bracket] == "[")
        episodes[VENTRICULAR_FIBRILLATION] = bracketed
    else:  # The rhythm before the first note is unknown.
        unscored.append(np.array([[0.0, times_s[is_rhythm][0]]]))
    left_out = {}
    for finding in episodes:
        spans = [*unscored, rhythm(*_LEFT_OUT_RHYTHMS.get(finding, ()))]
        if finding != VENTRICULAR_FIBRILLATION:
            spans.append(episodes[VENTRICULAR_FIBRILLATION])
        left_out[finding] = np.vstack(spans)
    return EpisodeReference(episodes, left_out)


def _while(times_s: Samples, holds: NDArray[np.bool_]) -> Samples:
    """The stretches in which a state holds, from marks that each set it until the next."""
    changes = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return np.append(times_s, math.inf)[changes].reshape(-1, 2)


@dataclass(frozen=True)
class EpisodeScore:
    """Seconds, and counts of episodes. Add scores to pool them; rates are in percent."""

    tp: float = 0.0
    fp: float = 0.0
    fn: float = 0.0
    tn: float = 0.0
    episodes: int = 0
    episodes_found: int = 0
    """Marked episodes that a reported one overlaps."""
    false_episodes: int = 0
    """Reported episodes that overlap no marked one."""

    def __add__(self, other: "EpisodeScore") -> "EpisodeScore":
        return EpisodeScore(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def se(self) -> float:
        return _ratio(100 * self.tp, self.tp + self.fn)

    @property
    def sp(self) -> float:
        return _ratio(100 * self.tn, self.tn + self.fp)

    @property
    def ppv(self) -> float:
        return _ratio(100 * self.tp, self.tp + self.fp)

    @property
    def f1(self) -> float:
        return _ratio(200 * self.tp, 2 * self.tp + self.fp + self.fn)

    @property
    def false_per_hour(self) -> float:
        return _ratio(3600 * self.false_episodes, self.tp + self.fp + self.fn + self.tn)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def score_episodes(
    reference: EpisodeReference, findings: Events, duration_s: float, *, skip_s: float = 0.0
) -> dict[str, EpisodeScore]:
    """Score a table of findings, for each finding that the reference can mark."""
    findings.require("start", "end", "finding")
    spans_s = np.column_stack([findings["start"], findings["end"]]) / findings.fs
    return {
        finding: score_spans(
            marked,
            spans_s[findings["finding"].astype(str) == finding],
            duration_s,
            np.vstack([reference.left_out[finding], [[0.0, skip_s]]]),
        )
        for finding, marked in reference.episodes.items()
    }


def score_spans(
    marked: ArrayLike, reported: ArrayLike, duration_s: float, left_out: ArrayLike = ()
) -> EpisodeScore:
    """Score reported against marked rows of (start, end), which may overlap one another."""
    marked, reported, left_out = (
        np.asarray(each, np.float64).reshape(-1, 2).clip(0, duration_s)
        for each in (marked, reported, left_out)
    )
    # Between two neighbouring edges nothing changes.
    edges = np.unique(np.vstack([marked, reported, left_out, [[0.0, duration_s]]]))
    is_marked, is_reported, is_left_out = (
        _covers(each, edges[:-1]) for each in (marked, reported, left_out)
    )
    scored_s = np.where(is_left_out, 0.0, np.diff(edges))
    counted = _overlaps(is_marked, scored_s > 0)
    false = _overlaps(is_reported, scored_s > 0) & ~_overlaps(is_reported, is_marked)
    return EpisodeScore(
        tp=float(scored_s[is_marked & is_reported].sum()),
        fp=float(scored_s[~is_marked & is_reported].sum()),
        fn=float(scored_s[is_marked & ~is_reported].sum()),
        tn=float(scored_s[~is_marked & ~is_reported].sum()),
        episodes=int(counted.sum()),
        episodes_found=int((counted & _overlaps(is_marked, is_reported)).sum()),
        false_episodes=int(false.sum()),
    )


def _covers(spans: Samples, times: Samples) -> NDArray[np.bool_]:
    begun, ended = (np.sort(column).searchsorted(times, side="right") for column in spans.T)
    return np.asarray(begun > ended)


def _overlaps(runs: NDArray[np.bool_], other: NDArray[np.bool_]) -> NDArray[Any]:
    """For each run of true values, whether `other` is true anywhere in it."""
    bounds = np.flatnonzero(np.diff(runs, prepend=False, append=False))
    before = np.cumsum(np.append(0, other))[bounds]
    return np.asarray(before[1::2] > before[::2])
