"""Stretches of ECG that can be read, many of them in odd rhythms, and recorded artefacts."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

import flowecg
from flowecg import Column, Samples
from flowecg.compare.scoring.episodes import read_episodes
from training.manifest import headers, labels

_ALARM_S = 108.0
"""From here on, the record of a true alarm shows its event."""
_AROUND_EPISODE_S = 8.0
_LONGEST_S = 120.0
_ARTEFACT_RATIO = 3.0


class Stretch(NamedTuple):
    """One lead, and the part of it that is known to be readable, or not to be."""

    lead: Samples
    fs: float
    start_s: float
    end_s: float


def training_stretches() -> dict[str, list[Stretch]]:
    """By source. Bedside records count only where their beats pass `quality.windows`."""
    is_true = {path: row["true"] == "1" for path, row in labels("alarms", "training").items()}
    holters = headers("mitdb", "training") + headers("svdb", "training")
    malignant = headers("vfdb", "training") + headers("cudb", "training")
    bedside = [*is_true, *headers("icu", "training")]
    leads = {path: _leads(path) for path in holters + malignant + bedside}
    true, false = ([path for path in is_true if is_true[path] == truth] for truth in (True, False))
    return {
        "holter": [whole for path in holters for whole in leads[path]],
        "bedside": [each for path in bedside for whole in leads[path] for each in _usable(whole)],
        "episodes": [each for path in malignant + holters for each in _episodes(path, leads[path])],
        "alarms": [whole._replace(start_s=_ALARM_S) for path in true for whole in leads[path]],
        "artefacts": [each for path in false for whole in leads[path] for each in _wild(whole)],
    }


def _wild(whole: Stretch) -> list[Stretch]:
    """The seconds in which a lead swings far more than it usually does."""
    swings = np.ptp(np.nan_to_num(whole.lead).reshape(-1, int(whole.fs)), axis=1)
    return _runs(whole, swings > _ARTEFACT_RATIO * (np.median(swings) or np.inf), 1.0)


def _runs(whole: Stretch, holds: Column, window_s: float) -> list[Stretch]:
    edges_s = window_s * np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return [whole._replace(start_s=start, end_s=end) for start, end in edges_s.reshape(-1, 2)]


def _leads(path: Path) -> list[Stretch]:
    record = wfdb.rdrecord(str(path.with_suffix("")))
    return [Stretch(lead, record.fs, 0, len(lead) / record.fs) for lead in record.p_signal.T]


def _usable(whole: Stretch) -> list[Stretch]:
    return _runs(whole, flowecg.run("beats", whole.lead, fs=whole.fs)["quality"]["usable"], 10)


def _episodes(path: Path, leads: list[Stretch]) -> Iterator[Stretch]:
    """The first minutes of each ventricular tachycardia and fibrillation, with their onset."""
    if reference := read_episodes(path):
        for finding in ("ventricular_run", "ventricular_fibrillation"):
            for onset_s, end_s in reference.episodes[finding]:
                start_s = max(onset_s - _AROUND_EPISODE_S, 0)
                end_s = min(end_s, onset_s + _LONGEST_S, leads[0].end_s)
                yield from (whole._replace(start_s=start_s, end_s=end_s) for whole in leads)
