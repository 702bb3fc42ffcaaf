"""Detected beats, and whether each belongs to a ventricular run."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from flowecg import Column, Indices
from flowecg.compare.scoring.episodes import read_episodes
from flowecg_rhythm.beats.classifier import shipped_classifier
from flowecg_rhythm.beats.features import IS_READ
from training import manifest
from training.beat_labels.examples import UNSCORED, Detected, detected
from training.beat_labels.fit import DATABASES
from training.beat_labels.records import (
    Record,
    distorted,
    excerpt,
    read_record,
    read_signal,
    training_headers,
)
from training.beat_labels.splice import sources_of, spliced

NO_RUN, IN_RUN = range(2)
_ONSET_SEEN_BEATS = 24
"""Later beats of a run may have become the dominant shape, and are left out."""
_SPLICES = ("ventricular",) * 3 + ("atrial",) * 2
_SPLICES += ("sinus", "tachycardia", "fibrillation", "bundle branch")
_RUN_EXCERPTS, _NOISY_EXCERPTS, _EXCERPT_S = 8, 6, 60
_ALARM_S, _ALARM_BEATS, _ALARM_RR_S = 16, 5, 0.65


def all_examples(random: Generator, effort: float) -> Iterator[tuple[str, str, Detected, Indices]]:
    """The record and kind of each signal, its beats, and `NO_RUN`, `IN_RUN` or `UNSCORED`."""
    for header in training_headers(DATABASES, effort):
        for kind, record in _variants(read_record(header), random):
            for found in detected(record.signal, record.fs, each_lead=kind == "real"):
                yield header.stem, kind, found, found.classes(record, _by_labels(record), NO_RUN)
    for header in training_headers(("vfdb", "cudb"), effort):
        for found in detected(*read_signal(header), each_lead=True):
            yield header.stem, "rhythm", found, _by_rhythm_notes(found, header)
    alarms = manifest.labels("alarms", "training")
    for header in training_headers(["alarms"], effort):
        true_alarm = alarms[header]["alarm"] * (alarms[header]["true"] == "1")
        for found in detected(*read_signal(header), each_lead=True):
            if true_alarm != "Ventricular_Flutter_Fib" and len(found.samples) > _ALARM_BEATS:
                is_run = true_alarm == "Ventricular_Tachycardia"
                yield header.stem, "alarm", found, _by_alarm(found, is_run=is_run)


def _variants(record: Record, random: Generator) -> Iterator[tuple[str, Record]]:
    yield "real", record
    for first, _ in random.permutation(_runs(record.labels, "[VF]{3,}|S{3,}"))[:_RUN_EXCERPTS]:
        part = excerpt(record, random, _EXCERPT_S, record.samples[first])
        yield "distorted", distorted(part, random, (0.02, 1))
    for _ in range(_NOISY_EXCERPTS):
        yield "noisy", distorted(excerpt(record, random, _EXCERPT_S), random, (0.7, 4))
    if sources := sources_of(record):
        for rhythm in _SPLICES:
            yield (
                "spliced",
                distorted(spliced(sources, rhythm, _EXCERPT_S, random), random, (0.02, 0.5)),
            )


def _labels(found: Detected) -> Column:
    classifier, is_read = shipped_classifier(), found.rows[:, IS_READ] > 0
    return classifier.final(classifier.own_sums(found.rows), is_read, found.later()).labels


def _runs(labels: Column, pattern: str) -> Indices:
    return np.array([each.span() for each in re.finditer(pattern, "".join(labels))], np.int64)


def _by_labels(record: Record) -> Indices:
    truth = np.full(len(record.labels), NO_RUN)
    for first, end in _runs(record.labels, "[VF]{3,}"):
        truth[first:end], truth[first + _ONSET_SEEN_BEATS : end] = IN_RUN, UNSCORED
    return truth


def _by_rhythm_notes(found: Detected, header: Path) -> Indices:
    """The notes leave short runs unmarked, so outside them only conducted beats are scored."""
    reference, times_s = read_episodes(header), found.samples / found.fs
    assert reference is not None
    is_unknown = (_labels(found) != "N") | (header.parent.name == "cudb")
    is_unknown |= found.inside(reference.left_out["ventricular_run"] * found.fs)
    classes = np.where(is_unknown, UNSCORED, NO_RUN)
    for finding in ("ventricular_run", "ventricular_fibrillation"):
        for first, end in times_s.searchsorted(reference.episodes[finding]):
            classes[max(first - 1, 0) : end + 1] = UNSCORED
            classes[first + 1 : min(end - 1, first + _ONSET_SEEN_BEATS)] = IN_RUN
    return classes


def _by_alarm(found: Detected, *, is_run: bool) -> Indices:
    """A true alarm does not say which beats are its run: they are the most ventricular five."""
    labels = _labels(found)
    is_late = found.samples > found.samples[-1] - _ALARM_S * found.fs
    if not is_run:
        for first, end in _runs(labels, "V{3,}|S{2,}"):  # These may be true, and too short or slow.
            is_late[max(first - 1, 0) : end + 1] = False
        return np.where(is_late, NO_RUN, UNSCORED)
    classes = np.full(len(labels), UNSCORED)
    intervals_s = np.diff(sliding_window_view(found.samples, _ALARM_BEATS)).mean(axis=1) / found.fs
    votes = sliding_window_view((labels == "V") + 0.3 * (labels != "N"), _ALARM_BEATS).sum(axis=1)
    votes *= is_late[: len(votes)] & (intervals_s < _ALARM_RR_S)
    for first in np.flatnonzero((votes == votes.max()) & (votes > _ALARM_BEATS / 2)):
        classes[first : first + _ALARM_BEATS] = IN_RUN
    return classes
