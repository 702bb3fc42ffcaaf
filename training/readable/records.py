"""Stretches of ECG that can be read, many of them in odd rhythms, and recorded artefacts."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import flowecg
from flowecg import Column, Samples
from flowecg.compare.scoring.episodes import read_episodes
from training.beat_labels.records import TRAINING, header
from training.detector.records import headers
from training.fibrillation.records import read_signal

HELD_OUT_VFDB = ("420", "426", "605", "614")
_AROUND_EPISODE_S = 8.0
_LONGEST_S = 120.0
_ARTEFACT_RATIO = 3.0


class Stretch(NamedTuple):
    """One lead, and the part of it that is known to be readable, or not to be."""

    lead: Samples
    fs: float
    start_s: float
    end_s: float


def is_held_out_alarm(record: str) -> bool:
    return int(record[1:4]) % 3 == 0


def clean_stretches(data: Path) -> dict[str, list[Stretch]]:
    """By source. Bedside records count only where their beats pass `quality.windows`."""
    alarms = _alarms(data)
    holters = [header(data, number) for number in TRAINING]
    malignant = [path for path in (data / "vfdb").glob("*.hea") if path.stem not in HELD_OUT_VFDB]
    malignant += headers(data, "cudb", held_out=False)
    bedside = [*alarms, *headers(data, "icu", held_out=False)]
    return {
        "holter": [each for path in holters for each in _leads(path, 0, np.inf)],
        "bedside": [each for path in bedside for each in _usable(path)],
        "episodes": [each for path in sorted(malignant) + holters for each in _episodes(path)],
        "alarms": [each for path in alarms if alarms[path] for each in _leads(path, 108, np.inf)],
    }


def artefacts(data: Path) -> list[Stretch]:
    """The seconds before false alarms in which a lead swings far more than it usually does."""
    found = []
    for path, is_true in _alarms(data).items():
        for whole in [] if is_true else _leads(path, 0, np.inf):
            swings = np.ptp(np.nan_to_num(whole.lead).reshape(-1, int(whole.fs)), axis=1)
            is_wild = swings > _ARTEFACT_RATIO * (np.median(swings) or np.inf)
            found += _runs(whole, is_wild, 1.0)
    return found


def _alarms(data: Path) -> dict[Path, bool]:
    """Whether each alarm that may be trained on is true."""
    with (data / "alarms" / "labels.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if not is_held_out_alarm(row["record"])]
    return {data / "alarms" / f"{row['record']}.hea": row["true"] == "1" for row in rows}


def _runs(whole: Stretch, holds: Column, window_s: float) -> list[Stretch]:
    edges_s = window_s * np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return [whole._replace(start_s=start, end_s=end) for start, end in edges_s.reshape(-1, 2)]


def _leads(path: Path, start_s: float, end_s: float) -> list[Stretch]:
    signal, fs = read_signal(path)
    return [Stretch(lead, fs, start_s, min(end_s, len(lead) / fs)) for lead in signal.T]


def _usable(path: Path) -> Iterator[Stretch]:
    for whole in _leads(path, 0, np.inf):
        yield from _runs(
            whole, flowecg.run("beats", whole.lead, fs=whole.fs)["quality"]["usable"], 10
        )


def _episodes(path: Path) -> Iterator[Stretch]:
    """The first minutes of each ventricular tachycardia and fibrillation, with their onset."""
    if reference := read_episodes(path):
        for finding in ("ventricular_run", "ventricular_fibrillation"):
            for start_s, end_s in reference.episodes[finding]:
                end_s = min(end_s, start_s + _LONGEST_S)
                yield from _leads(path, max(start_s - _AROUND_EPISODE_S, 0), end_s)
