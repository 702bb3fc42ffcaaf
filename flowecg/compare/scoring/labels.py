"""Beat labels scored against reference labels, by the rules of ANSI/AAMI EC57.

The classes are those of the papers on MIT-BIH DS2, unless those of WFDB's `bxb` are asked for.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from flowecg.compare.scoring.beats import TOLERANCE_MS, BeatScore, Reference, match, read_reference
from flowecg.kit.errors import InputError
from flowecg.kit.payloads import Column, Indices

CLASSES = "NSVFPQ"
DS2_SYMBOLS = {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "P": "/f", "Q": "Q?"}
BXB_SYMBOLS = {"N": "NLRB", "S": "AaJSejn", "V": "VEr", "F": "F", "Q": "/fQ?"}
"""`bxb` counts supraventricular escape beats as S, and paced beats as Q."""
_NO_BEAT = len(CLASSES)
_NOT_HELD_AGAINST = {"V": "FQ", "S": "Q"}


@dataclass(frozen=True)
class LabelledReference:
    """Reference beats, and the class of each."""

    beats: Reference
    labels: Column


def read_labels(
    record: Path,
    extension: str = "atr",
    fs: float | None = None,
    classes: Mapping[str, str] = DS2_SYMBOLS,
) -> LabelledReference:
    """The beats that `read_reference` gives, with their WFDB symbols grouped into `classes`."""
    import wfdb

    beats = read_reference(record, extension, fs)
    symbols = wfdb.rdann(str(record.absolute().with_suffix("")), extension).symbol
    class_of = {symbol: name for name, members in classes.items() for symbol in members}
    labels = [class_of[symbol] for symbol in symbols if symbol in class_of]
    return LabelledReference(beats, np.array(labels, "U1"))


@dataclass(frozen=True, eq=False)
class LabelScore:
    """A confusion matrix. Add scores to pool them."""

    counts: Indices = field(default_factory=lambda: np.zeros((_NO_BEAT + 1,) * 2, np.int64))
    """Rows are reference classes and columns given ones, in the order of `CLASSES`. The last row
    holds false beats, and the last column missed ones."""

    def __add__(self, other: "LabelScore") -> "LabelScore":
        return LabelScore(self.counts + other.counts)

    def of(self, label: str) -> BeatScore:
        """One class. Missed and false beats count against it.

        A fusion or unreadable beat that is called V is no error, nor an unreadable one called S.
        """
        index = CLASSES.index(label)
        hits = int(self.counts[index, index])
        excused = [CLASSES.index(each) for each in _NOT_HELD_AGAINST.get(label, "")]
        false = int(self.counts[:, index].sum() - self.counts[excused, index].sum()) - hits
        return BeatScore(hits, false, int(self.counts[index].sum()) - hits)


def score_labels(
    reference: LabelledReference,
    samples: ArrayLike,
    labels: ArrayLike,
    fs: float,
    skip_s: float = 0.0,
) -> LabelScore:
    """Score the labels of the beats at `samples`, from `skip_s` on. An empty label counts as Q."""

    def scored(positions: Indices, classes: Column) -> tuple[Indices, Indices]:
        kept = np.isin(positions, reference.beats.scored(positions)) & (positions >= skip_s * fs)
        return positions[kept], _class_indices(classes[kept])

    truth, true_classes = scored(reference.beats.samples, reference.labels)
    marks, given_classes = scored(np.asarray(samples, np.int64), np.asarray(labels, str))
    in_truth, in_marks = match(truth, marks, TOLERANCE_MS * fs / 1000)
    score = LabelScore()
    np.add.at(score.counts, (true_classes[in_truth], given_classes[in_marks]), 1)
    missed, false = np.delete(true_classes, in_truth), np.delete(given_classes, in_marks)
    score.counts[:, _NO_BEAT] = np.bincount(missed, minlength=_NO_BEAT + 1)
    score.counts[_NO_BEAT] = np.bincount(false, minlength=_NO_BEAT + 1)
    return score


def _class_indices(labels: Column) -> Indices:
    names, inverse = np.unique(labels, return_inverse=True)
    if unknown := sorted(set(names.tolist()) - {"", *CLASSES}):
        raise InputError(
            f"the beat labels {', '.join(map(repr, unknown))} cannot be scored. "
            f"Give each beat one of {', '.join(CLASSES)}."
        )
    return np.array([CLASSES.index(name or "Q") for name in names], np.int64)[inverse]
