"""Records with their beats: labelled by experts, or model-labelled where detectors agree."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

from flowecg import Indices, Samples, Signal
from flowecg.compare.scoring.beats import Reference, read_reference
from flowecg.testing import apply_node
from training import manifest

WITH_LABELS = ("mitdb", "svdb", "healthy", "icu", "tele", "cudb", "ludb")
LABELLERS = {
    "chapman": ("qrs.refractory",),
    "ptbxl100": ("qrs.refractory",),
    "alivecor": ("qrs.refractory", "qrs.pan_tompkins", "qrs.etri_bilateral"),
}
"""These run on every lead. None of them has learned from data."""
SAME_BEAT_S = 0.1
BEAT_VOTES, STRAY_VOTES = 0.75, 0.25
"""The share of the votes that makes a beat, and the share that may fall on something else."""
EDGE_S = 0.4


class Labelled(NamedTuple):
    database: str
    signal: Samples
    """A column for each lead."""
    fs: float
    reference: Reference


def training_records() -> dict[str, list[Labelled]]:
    found = {
        name: [read_labelled(header) for header in manifest.headers(name, "training")]
        for name in (*WITH_LABELS, *LABELLERS)
    }
    return {name: [r for r in each if len(r.reference.samples) > 3] for name, each in found.items()}


def read_labelled(header: Path) -> Labelled:
    record, database = wfdb.rdrecord(str(header.with_suffix(""))), header.parent.name
    signal, fs = record.p_signal, float(record.fs)
    if database in LABELLERS:
        reference = agreed_beats(signal, fs, LABELLERS[database])
    else:
        reference = read_reference(header, "ii" if database == "ludb" else "atr", fs)
    if database == "tele":
        reference = Reference(reference.samples, _masks(header))
    return Labelled(database, signal, fs, reference)


def agreed_beats(signal: Samples, fs: float, detectors: tuple[str, ...]) -> Reference:
    """The beats that most leads and detectors give; none if they disagree away from the ends."""
    votes = [
        apply_node(name, signal=Signal(np.nan_to_num(lead), fs))["sample"]
        for name in detectors
        for lead in signal.T
    ]
    marks, edge = np.sort(np.concatenate(votes)), int(EDGE_S * fs)
    firsts = np.flatnonzero(np.diff(marks, prepend=-np.inf) > SAME_BEAT_S * fs)
    counts = np.diff(firsts, append=len(marks))
    middles, shares = marks[firsts + counts // 2], counts / len(votes)
    is_beat = (shares >= BEAT_VOTES) & (shares <= 1)
    is_inner = (middles > edge) & (middles < len(signal) - edge)
    if (is_inner & ~is_beat & (shares > STRAY_VOTES)).any():
        return Reference(marks[:0])
    return Reference(middles[is_beat], np.array([[0, edge], [len(signal) - edge, len(signal)]]))


def _masks(header: Path) -> Indices:
    with header.with_name("masks.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["record"] == header.stem]
    return np.array([[row["start"], row["end"]] for row in rows], np.int64).reshape(-1, 2)
