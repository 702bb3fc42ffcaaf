"""Detected beats with their features, and whether each belongs to a run."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal as dsp

from flowecg import Column, Indices, Samples, Signal, overlaps
from flowecg.compare.scoring.beats import TOLERANCE_MS, match
from flowecg.compare.scoring.episodes import read_episodes
from flowecg.compare.scoring.labels import read_labels
from flowecg.testing import apply_node
from flowecg_rhythm.beats.classifier import classify
from flowecg_rhythm.beats.features import FeatureStream, LeadFeatures
from training.beat_labels.augment import distorted, excerpt, mixed_lead
from training.beat_labels.examples import UNSCORED
from training.beat_labels.records import TRAINING, Record, read_record
from training.beat_labels.splice import spliced
from training.runs.records import training_alarms, training_headers

NO_RUN, V_RUN, S_RUN = range(3)
_ONSET_SEEN_BEATS = 24
"""Later beats of a run may have become the dominant shape, and are left out."""
_SPLICES = ("ventricular",) * 3 + ("atrial",) * 2
_SPLICES += ("sinus", "tachycardia", "fibrillation", "bundle branch")
_RUN_EXCERPTS, _NOISY_EXCERPTS, _EXCERPT_S = 8, 4, 60
_ALARM_S, _ALARM_BEATS, _ALARM_RR_S = 16, 5, 0.65


class Examples(NamedTuple):
    """The beats of one signal."""

    leads: list[LeadFeatures]
    samples: Indices
    fs: float
    classes: Indices
    """`NO_RUN`, `V_RUN`, `S_RUN` or `UNSCORED`."""


def all_examples(data: Path) -> Iterator[tuple[str, str, Examples]]:
    """Each with the name of its patient and its kind."""
    # Channel 0 of `em` is in the Noise Stress Test, and is left for testing.
    noises = [_read(data / "nstdb" / f"{name}.hea")[0][:, 1] for name in ("em", "em", "ma")]
    for number in TRAINING:
        for kind, record in _variants(read_record(data, number), noises, number):
            if found := _detected(record.signal, record.fs):
                yield str(number), kind, _by_beat_labels(found, record)
    for path in training_headers(data, "healthy"):
        reference = read_labels(path)
        record = Record(*_read(path), reference.beats.samples, reference.labels)
        for found in _in_each_lead(path):
            yield path.stem, "real", _by_beat_labels(found, record)
    for path in [*training_headers(data, "vfdb"), *training_headers(data, "cudb")]:
        for found in _in_each_lead(path):
            yield path.stem, "rhythm", _by_rhythm_notes(found, path)
    for path, alarm, is_true in training_alarms(data):
        if not (is_true and alarm == "Ventricular_Flutter_Fib"):
            for found in _in_each_lead(path):
                is_run = is_true and alarm == "Ventricular_Tachycardia"
                yield path.stem, "alarm", _by_alarm(found, is_run=is_run)


def _read(path: Path) -> tuple[Samples, float]:
    stored = wfdb.rdrecord(str(path.with_suffix("")))
    return stored.p_signal, stored.fs


def _variants(record: Record, noises: list[Samples], seed: int) -> Iterator[tuple[str, Record]]:
    random = np.random.default_rng(seed)
    for leads in ([0, 1], [0], [1]):
        yield "real", record._replace(signal=record.signal[:, leads])
    for run in random.permutation(np.array(_runs(record, "[VF]{3,}|S{3,}")))[:_RUN_EXCERPTS]:
        start = max(record.samples[run[0]] - round(0.8 * _EXCERPT_S * record.fs), 0)
        end = start + round(_EXCERPT_S * record.fs)
        inside = (record.samples >= start) & (record.samples < end)
        beats = record.samples[inside] - start, record.labels[inside]
        part = Record(record.signal[start:end], record.fs, *beats, record.excluded - start)
        yield "distorted", distorted(mixed_lead(part, random), random)
    for _ in range(_NOISY_EXCERPTS):
        yield "noisy", _with_noise(excerpt(record, random, _EXCERPT_S), noises, random)
    for rhythm in _SPLICES:
        if splice := spliced(mixed_lead(record, random), rhythm, _EXCERPT_S, random):
            yield "spliced", distorted(splice, random, loudest=0.08)


def _with_noise(record: Record, noises: list[Samples], random: np.random.Generator) -> Record:
    """One or both leads, with bursts of recorded noise at any speed."""
    signal = record.signal[:, : random.integers(1, 3)].copy()
    length = len(signal)
    knots = random.random(_EXCERPT_S // 3) < 0.5
    bursts = np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)
    for lead in signal.T:
        noise, down = noises[random.integers(len(noises))], round(random.uniform(10, 25))
        needed = length * down * 36 // round(record.fs) + down
        start = random.integers(len(noise) - needed)
        noise = dsp.resample_poly(noise[start : start + needed], round(record.fs / 24), down)
        size = np.exp(random.uniform(np.log(0.5), np.log(4))) * lead.std() / noise.std()
        lead += size * bursts * (noise - noise.mean())[:length]
    return record._replace(signal=signal)


def _in_each_lead(path: Path) -> Iterator[Examples]:
    """All leads together, and each alone."""
    signal, fs = _read(path)
    alone = [signal[:, [lead]] for lead in range(signal.shape[1])] if signal.shape[1] > 1 else []
    return filter(None, (_detected(each, fs) for each in [signal, *alone]))


def _detected(values: Samples, fs: float) -> Examples | None:
    signal = Signal(values, fs)
    beats = apply_node("qrs.flow", signal=signal)
    if len(samples := beats["sample"]) <= _ALARM_BEATS:
        return None
    stream = FeatureStream(fs, values.shape[1])
    leads = [signal.lead(index) for index in range(values.shape[1])]
    stream.add(leads, samples, samples, beats["rr_ms"])
    return Examples(stream.take(len(samples)), samples, fs, np.full(len(samples), NO_RUN))


def _runs(record: Record, pattern: str) -> list[tuple[int, int]]:
    return [each.span() for each in re.finditer(pattern, "".join(record.labels))]


def _by_beat_labels(found: Examples, record: Record) -> Examples:
    truth = np.full(len(record.labels), NO_RUN)
    for pattern, kind in (("[VF]{3,}", V_RUN), ("S{3,}", S_RUN)):
        for first, end in _runs(record, pattern):
            truth[first:end] = kind
            truth[first + _ONSET_SEEN_BEATS : end] = UNSCORED
    in_truth, in_found = match(record.samples, found.samples, TOLERANCE_MS * record.fs / 1000)
    found.classes[in_found] = truth[in_truth]
    found.classes[_inside(record.excluded, found.samples)] = UNSCORED
    return found


def _by_rhythm_notes(found: Examples, path: Path) -> Examples:
    """The notes leave short runs unmarked, so outside them only conducted beats are scored."""
    reference, times_s = read_episodes(path), found.samples / found.fs
    assert reference is not None
    is_unknown = (classify(found.leads).labels != "N") | (path.parent.name == "cudb")
    is_unknown |= _inside(reference.left_out["ventricular_run"], times_s)
    found.classes[is_unknown] = UNSCORED
    for finding in ("ventricular_run", "ventricular_fibrillation"):
        for first, end in times_s.searchsorted(reference.episodes[finding]):
            found.classes[max(first - 1, 0) : end + 1] = UNSCORED
            found.classes[first + 1 : min(end - 1, first + _ONSET_SEEN_BEATS)] = V_RUN
    return found


def _by_alarm(found: Examples, *, is_run: bool) -> Examples:
    """A true alarm does not say which beats are its run: they are the most ventricular five."""
    labels = classify(found.leads).labels
    is_late = found.samples > found.samples[-1] - _ALARM_S * found.fs
    if not is_run:
        text = "".join(labels)
        for each in re.finditer("V{3,}|S{2,}", text):  # These may be true, and too short or slow.
            is_late[max(each.start() - 1, 0) : each.end() + 1] = False
        found.classes[~is_late] = UNSCORED
        return found
    found.classes[:] = UNSCORED
    intervals_s = np.diff(sliding_window_view(found.samples, _ALARM_BEATS)).mean(axis=1) / found.fs
    votes = sliding_window_view((labels == "V") + 0.3 * (labels != "N"), _ALARM_BEATS).sum(axis=1)
    votes *= is_late[: len(votes)] & (intervals_s < _ALARM_RR_S)
    for first in np.flatnonzero((votes == votes.max()) & (votes > _ALARM_BEATS / 2)):
        found.classes[first : first + _ALARM_BEATS] = V_RUN
    return found


def _inside(spans: Samples | Indices, places: Samples | Indices) -> Column:
    return overlaps(spans[:, 0], spans[:, 1], places, places)
