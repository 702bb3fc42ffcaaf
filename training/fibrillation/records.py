"""Reads the training records."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import wfdb
from scipy.ndimage import maximum_filter1d, uniform_filter1d

import flowecg
from flowecg import Column, Samples
from flowecg.compare.scoring.episodes import read_episodes
from flowecg.compare.scoring.labels import read_labels
from training import manifest

Item = TypeVar("Item")
# Our alivecor records hold fewer normal ones, and more noisy ones, than the whole set.
_CLASS_WEIGHTS = {"A": 1.3, "N": 1.5, "O": 1.0, "~": 0.5, "flutter": 0.5, "resting": 1.0}


@dataclass(frozen=True)
class Series:
    """Beats, and for each whether it lies in atrial fibrillation: 1, 0, or NaN if unscored."""

    times_s: Samples
    is_ventricular: Column
    truth: Samples


@functools.cache
def read_signal(header: Path) -> tuple[Samples, float]:
    record = wfdb.rdrecord(str(header.with_suffix("")))
    return record.p_signal, float(record.fs)


def truth_at(header: Path, finding: str, times_s: Samples) -> Samples:
    """1 inside the finding's marked episodes, NaN where it is not scored, and otherwise 0."""
    truth = np.zeros(len(times_s))
    reference = read_episodes(header) if header.with_suffix(".atr").exists() else None
    if reference:
        for value, spans in ((1, reference.episodes), (np.nan, reference.left_out)):
            for start_s, end_s in spans[finding]:
                truth[slice(*np.searchsorted(times_s, (start_s, end_s)))] = value
    return truth


@functools.cache
def annotated_series(header: Path) -> Series:
    reference = read_labels(header)
    times_s = reference.beats.samples / wfdb.rdheader(str(header.with_suffix(""))).fs
    truth = truth_at(header, "atrial_fibrillation", times_s)
    if header.parent.name == "svdb":
        truth[_may_fibrillate(times_s, reference.labels == "N")] = np.nan
    return Series(times_s, np.isin(reference.labels, ["V", "F"]), truth)


def _may_fibrillate(times_s: Samples, is_normal: Column) -> Column:
    """svdb marks no rhythms, but labels the beats of fibrillation N, however early they come."""
    jumps = np.abs(np.diff(np.log(np.diff(times_s)))) > 0.15
    unexplained = np.pad(jumps & is_normal[2:] & is_normal[1:-1] & is_normal[:-2], 1)
    return np.asarray(maximum_filter1d(uniform_filter1d(1.0 * unexplained, 41) > 0.3, 81))


@functools.cache
def detected_series(header: Path, is_fibrillation: bool) -> Series:
    """The default detector's beats in a record that has one rhythm throughout."""
    signal, fs = read_signal(header)
    lead = signal[:, min(signal.shape[1] - 1, 1)]  # Of 12 leads, II.
    times_s = flowecg.run("beats", lead, fs=fs, unit="mV")["beats"]["time_s"]
    return Series(
        times_s, np.zeros(len(times_s), bool), np.full(len(times_s), 1.0 * is_fibrillation)
    )


def thinned(items: Iterable[Item], effort: float) -> list[Item]:
    """All of them, or fewer if the effort is below 1."""
    return list(items)[:: math.ceil(1 / effort)]


def training_headers(database: str, effort: float) -> list[Path]:
    return thinned(manifest.headers(database, "training"), effort)


def short_records(effort: float) -> list[tuple[Path, Series, float]]:
    """Hand-held and resting records, each with its beats and its weight in the loss."""
    classes = {
        header: row["label"] for header, row in manifest.labels("alivecor", "training").items()
    }
    for header, row in manifest.labels("chapman", "training").items():
        classes[header] = {"AFIB": "A", "AF": "flutter"}.get(row["Rhythm"], "resting")
    for header, row in manifest.labels("ptbxl100", "training").items():
        if "AFLT" not in row["scp_codes"]:
            classes[header] = "A" if "AFIB" in row["scp_codes"] else "resting"
    return [
        (header, detected_series(header, name in ("A", "flutter")), _CLASS_WEIGHTS[name])
        for header, name in thinned(classes.items(), effort)
    ]
