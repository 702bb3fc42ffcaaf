"""The beats that the default detector finds in a patient's record and in variants of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from flowecg import Column, Indices, Samples, Signal, overlaps
from flowecg.compare.scoring.beats import TOLERANCE_MS, match
from flowecg.testing import apply_node
from flowecg_rhythm.beats.classifier import CLASSES, NEIGHBOURS, neighbours, side_by_side
from flowecg_rhythm.beats.features import IS_READ, MAIN, FeatureStream
from flowecg_rhythm.beats.products import Floats
from flowecg_rhythm.beats.shapes import SPIKE_CONTRAST
from training.beat_labels.records import Record, distorted, excerpt
from training.beat_labels.splice import sources_of, spliced

UNSCORED = -1
_N, _S, _P, _Q = map(CLASSES.index, "NSPQ")
_ONSET_SEEN_BEATS = 39
_NO_SPIKE, _CLEAR_SPIKE = 4.5, 5.5
_FIRST_LABEL_SHARE = 0.2
_EXCERPTS_S = {
    "distorted": (200,) * 7 + (30,) * 4,
    "short": (10,) * 12,
    "fast": (200, 200, 30),
    "noisy": (60,) * 4,
}
_NOISE = {"distorted": (0.02, 1.0), "short": (0.02, 0.5), "fast": (0.02, 0.5), "noisy": (0.7, 3.0)}
_SPLICES_S = {
    "sinus": (100, 100, 30, 12),
    "healthy": (100, 100, 100),
    "tachycardia": (30, 30),
    "narrow": (40, 12, 12),
    "bundle branch": (100,),
    "block": (100,),
    "atrial": (150,) * 4,
    "fibrillation": (100, 30),
    "ventricular": (100, 12),
    "paced": (100, 30),
}


class Detected(NamedTuple):
    rows: Floats
    samples: Indices
    fs: float

    def neighbours(self) -> Indices:
        return neighbours(self.samples, np.arange(len(self.samples)), self.fs)

    def later(self) -> Floats:
        return side_by_side(self.rows[:, MAIN], self.neighbours()[:, NEIGHBOURS + 1 :])

    def inside(self, spans: Samples | Indices) -> Column:
        return overlaps(spans[:, 0], spans[:, 1], self.samples, self.samples)

    def classes(self, record: Record, truth: Indices, of_false_beats: int) -> Indices:
        """`truth` has a class for each of the record's reference beats."""
        classes = np.full(len(self.samples), of_false_beats)
        in_truth, in_found = match(record.samples, self.samples, TOLERANCE_MS * self.fs / 1000)
        classes[in_found] = truth[in_truth]
        classes[self.inside(record.excluded) | (self.rows[:, IS_READ] == 0)] = UNSCORED
        return classes


def detected(values: Samples, fs: float, *, each_lead: bool = False) -> Iterator[Detected]:
    """In all leads together, and then in the first or in each alone."""
    count = values.shape[1]
    for leads in [
        range(count),
        *([lead] for lead in range(count if each_lead else 1) if count > 1),
    ]:
        signal = Signal(values[:, leads], fs)
        if len(beats := apply_node("qrs.flow", signal=signal)):
            stream, read = FeatureStream(fs, len(leads)), list(map(signal.lead, range(len(leads))))
            features = stream.describe(read, beats["sample"], beats["rr_ms"])
            yield Detected(features.rows, beats["sample"], fs)


def patient_examples(record: Record, random: Generator) -> Iterator[tuple[str, Floats, Indices]]:
    """The kind of each variant, its inputs, and their indices into `CLASSES`. A false beat is Q."""
    for kind, variant in _variants(record, random):
        truth = np.array([CLASSES.index(label) for label in variant.labels], np.int64)
        for found in detected(variant.signal, variant.fs, each_lead=kind == "real"):
            classes = found.classes(variant, truth, _Q)
            _drop_what_cannot_be_seen(classes, np.exp(found.rows[:, SPIKE_CONTRAST]))
            is_final = random.random((len(classes), 1)) > _FIRST_LABEL_SHARE
            inputs = np.hstack([found.rows, found.later() * is_final], dtype=np.float16)
            yield kind, inputs[classes != UNSCORED], classes[classes != UNSCORED]


def _variants(record: Record, random: Generator) -> Iterator[tuple[str, Record]]:
    yield "real", record
    sources = sources_of(record)
    for kind, lengths_s in (_EXCERPTS_S | _SPLICES_S).items():
        for length_s in lengths_s:
            if kind in _EXCERPTS_S:
                part = excerpt(record, random, length_s)
                speed = random.uniform(1.3, 2.0) if kind == "fast" else 1
                yield kind, distorted(part, random, _NOISE[kind], speed)
            elif sources:
                yield (
                    kind,
                    distorted(spliced(sources, kind, length_s, random), random, (0.01, 0.35)),
                )


def _drop_what_cannot_be_seen(classes: Indices, spike_contrast: Floats) -> None:
    """Else the network would call every wide regular rhythm paced, and every fast one ectopic."""
    is_paced, places = classes == _P, np.arange(len(classes))
    classes[is_paced & (spike_contrast < _CLEAR_SPIKE)] = UNSCORED
    classes[is_paced & (spike_contrast < _NO_SPIKE)] = _N
    since_normal = places - np.maximum.accumulate(places * (classes == _N))
    classes[(classes == _S) & (since_normal > _ONSET_SEEN_BEATS)] = UNSCORED
