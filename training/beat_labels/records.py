"""A record with its reference beats, and other leads, speeds, sampling rates and noise for it."""

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.random import Generator
from scipy import signal as dsp

from flowecg import Column, Indices, Samples
from flowecg.compare.scoring.labels import read_labels
from training import manifest
from training.signals.noise import bursts, make_noise, read_noises, replay
from training.signals.strips import log_uniform

_RATES_HZ = (100, 128, 200, 250, 360, 500)
_noises = functools.cache(read_noises)


class Record(NamedTuple):
    signal: Samples
    """(samples, leads)."""
    fs: float
    samples: Indices
    labels: Column
    excluded: Indices = np.empty((0, 2), np.int64)
    """Stretches (start, end) without reference beats, such as ventricular flutter."""


def training_headers(databases: Iterable[str], effort: float) -> list[Path]:
    """Their training part, or for a small effort some of it."""
    headers = [each for name in databases for each in manifest.headers(name, "training")]
    return headers[:: max(round(1 / effort), 1)]


def read_signal(header: Path) -> tuple[Samples, float]:
    stored = wfdb.rdrecord(str(header.with_suffix("")))
    return stored.p_signal, stored.fs


def read_record(header: Path) -> Record:
    beats, labels = (reference := read_labels(header)).beats, reference.labels
    return Record(*read_signal(header), beats.samples, labels, beats.excluded)


def excerpt(
    record: Record, random: Generator, length_s: float, around: int | None = None
) -> Record:
    """A stretch around a sample, or around a random beat, which is more often an ectopic one."""
    length = min(round(length_s * record.fs), len(record.signal))
    chances = np.where(record.labels == "N", 1.0, 10.0)
    around = around or random.choice(record.samples, p=chances / chances.sum())
    start = int(np.clip(around - random.integers(length), 0, len(record.signal) - length))
    inside = (record.samples >= start) & (record.samples < start + length)
    beats = record.samples[inside] - start, record.labels[inside]
    return Record(record.signal[start : start + length], record.fs, *beats, record.excluded - start)


def distorted(
    record: Record, random: Generator, loudness: tuple[float, float], speed: float = 1.0
) -> Record:
    """Two leads at random angles between the record's, at about this speed, with noise added.

    `loudness` is the range of the noise's size. At 1 it begins to disturb the QRS.
    """
    fs, angles = float(random.choice(_RATES_HZ)), random.uniform(0, np.pi, 2)
    up = round(40 * fs / record.fs / speed * np.exp(random.uniform(-0.15, 0.15)))
    mixed = (record.signal - record.signal.mean(axis=0)) @ [np.cos(angles), np.sin(angles)]
    leads = dsp.resample_poly(mixed.T, up, 40, axis=1)
    time_s = np.arange(leads.shape[1]) / fs
    samples = np.minimum(np.rint(record.samples * up / 40).astype(np.int64), len(time_s) - 1)
    complexes = samples[:, None] + np.arange(-round(0.06 * fs), round(0.06 * fs))
    for lead in leads:
        noise = make_noise(random, _noises(), len(lead), fs) * bursts(random, time_s)
        noise *= log_uniform(random, *loudness)
        for steady in (_noises()[random.integers(1, 3)], _noises()[random.integers(3, 5)]):
            noise += (
                min(loudness[1], 1)
                * log_uniform(random, 0.01, 0.3)
                * replay(random, steady, len(lead), fs)
            )
        lead += noise * np.median(np.ptp(lead.take(complexes, mode="clip"), axis=1))
        if random.random() < 0.3:  # The patient turns over.
            lead *= np.exp(random.uniform(-1, 1) * np.clip(time_s - random.choice(time_s), 0, 1))
    return Record(leads.T, fs, samples, record.labels, record.excluded * up // 40)
