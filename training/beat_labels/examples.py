"""Features and true classes of the beats that the default detector finds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowecg import Beats, Indices, Signal
from flowecg.compare.scoring.beats import TOLERANCE_MS, match
from flowecg.testing import apply_node
from flowecg_rhythm.beats.features import FeatureStream, LeadFeatures
from flowecg_rhythm.beats.network import CLASSES
from flowecg_rhythm.beats.products import Floats
from training.beat_labels.augment import distorted, excerpt, mixed_lead
from training.beat_labels.records import Record
from training.beat_labels.splice import spliced

UNSCORED = -1
_ONSET_SEEN_BEATS = 39
_NO_SPIKE, _CLEAR_SPIKE = 4.5, 5.5
_EXCERPTS_S = (200,) * 10 + (30,) * 4 + (12,) * 2
_SPLICES_S = (
    *((rhythm, 100) for rhythm in ("sinus", "block", "fibrillation", "paced", "ventricular")),
    ("bundle branch", 100),
    *(("narrow", length_s) for length_s in (40, 12, 12)),
    *(("atrial", length_s) for length_s in (150, 150, 150, 150)),
    *((rhythm, 30) for rhythm in ("sinus", "tachycardia", "tachycardia", "fibrillation", "paced")),
)


class Examples(NamedTuple):
    features: Floats
    classes: Indices
    """Indices into `CLASSES`. A false detection is Q."""
    samples: Indices


def patient_examples(record: Record, random: np.random.Generator) -> Iterator[tuple[str, Examples]]:
    """Both leads as they are and then the variants, each with the name of its kind."""
    beats = detect(record)
    yield "first lead", examples(record, beats, 0)
    yield "second lead", examples(record, beats, 1)
    for kind, variant in variants(record, random):
        if len(beats := detect(variant)):
            yield kind, examples(variant, beats)


def variants(record: Record, random: np.random.Generator) -> Iterator[tuple[str, Record]]:
    """Distorted excerpts and spliced rhythms of a patient, each with the name of its kind."""
    for length_s in _EXCERPTS_S:
        yield "distorted", distorted(mixed_lead(excerpt(record, random, length_s), random), random)
    for rhythm, length_s in _SPLICES_S:
        if splice := spliced(mixed_lead(record, random), rhythm, length_s, random):
            yield rhythm, distorted(splice, random, loudest=0.05)


def detect(record: Record) -> Beats:
    beats: Beats = apply_node("qrs.flow", signal=Signal(record.signal[:, 0], record.fs))
    return beats


def examples(record: Record, beats: Beats, lead: int = 0) -> Examples:
    samples = beats["sample"]
    stream = FeatureStream(record.fs, 1)
    stream.add([np.ascontiguousarray(record.signal[:, lead])], samples, samples, beats["rr_ms"])
    (lead_features,) = stream.take(len(samples))
    classes = np.full(len(samples), CLASSES.index("Q"))
    in_truth, in_found = match(record.samples, samples, TOLERANCE_MS * record.fs / 1000)
    classes[in_found] = [CLASSES.index(label) for label in record.labels[in_truth]]
    for start, end in record.excluded:
        classes[(samples >= start) & (samples <= end)] = UNSCORED
    classes[~lead_features.beats.readable] = UNSCORED
    _drop_what_cannot_be_seen(classes, lead_features)
    return Examples(np.ascontiguousarray(lead_features.features), classes, samples)


def _drop_what_cannot_be_seen(classes: Indices, lead_features: LeadFeatures) -> None:
    """Else the network would call every wide regular rhythm paced, and every fast one ectopic."""
    contrast = np.exp(
        lead_features.features[:, lead_features.names.index("cluster_spike_contrast")]
    )
    is_paced = classes == CLASSES.index("P")
    classes[is_paced & (contrast < _CLEAR_SPIKE)] = UNSCORED
    classes[is_paced & (contrast < _NO_SPIKE)] = CLASSES.index("N")
    places = np.arange(len(classes))
    since_normal = places - np.maximum.accumulate(places * (classes == CLASSES.index("N")))
    classes[(classes == CLASSES.index("S")) & (since_normal > _ONSET_SEEN_BEATS)] = UNSCORED
