"""Which patients are trained on, and which are left for the published figures."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, Samples
from flowecg.compare.scoring.labels import read_labels

DS1: tuple[int, ...] = (101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124)
DS1 += (201, 203, 205, 207, 208, 209, 215, 220, 223, 230)
DS2: tuple[int, ...] = (100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210)
DS2 += (212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234)
PACED_TRAINING, PACED_TEST = (102, 104), (107, 217)
SVDB = (*range(800, 813, 2), *range(821, 830, 2), *range(841, 894, 2))
SVDB_TEST = SVDB[2::3]
SVDB_TRAINING = tuple(number for number in SVDB if number not in SVDB_TEST)
TRAINING = (*DS1, *PACED_TRAINING, *SVDB_TRAINING)


class Record(NamedTuple):
    """A signal of (samples, leads) with its reference beats."""

    signal: Samples
    fs: float
    samples: Indices
    labels: Column
    excluded: Indices = np.empty((0, 2), np.int64)
    """Stretches (start, end) without reference beats, such as ventricular flutter."""


def header(data: Path, number: int) -> Path:
    return data / ("svdb" if number in SVDB else "mitdb") / f"{number}.hea"


def read_record(data: Path, number: int) -> Record:
    import wfdb

    path = header(data, number)
    stored, reference = wfdb.rdrecord(str(path.with_suffix(""))), read_labels(path)
    beats = reference.beats
    return Record(stored.p_signal, stored.fs, beats.samples, reference.labels, beats.excluded)
