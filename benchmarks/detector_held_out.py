"""`qrs.flow` beside its peers, and `quality.windows`, on patients that no model was fitted to."""

from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.intervals import f1, percent, with_interval
from benchmarks.support import table
from flowecg import Indices, Samples, Signal
from flowecg.compare.scoring.beats import score_beats
from flowecg.testing import apply_node
from training.detector.records import Labelled, read_labelled
from training.manifest import Part, headers, record_of

DEFAULT, KHAMIS = "qrs.flow", "khamis2016"
DETECTORS = {
    DEFAULT: "`qrs.flow`",
    "qrs.sleepecg": "sleepecg",
    "qrs.neurokit2": "NeuroKit2, default",
    KHAMIS: "NeuroKit2, `khamis2016`",
    "qrs.xqrs": "XQRS",
}
ROWS: tuple[tuple[str, str, Part, float], ...] = (
    ("MIT-BIH", "mitdb", "test", 1.0),
    ("MIT-BIH, played 1.8 times as fast", "mitdb", "test", 1.8),
    ("MIT-BIH Supraventricular", "svdb", "test", 1.0),
    ("Challenge 2014, bedside", "icu", "test", 1.0),
    ("TELE, hand-held", "tele", "test", 1.0),
    ("Creighton, outside fibrillation", "cudb", "test", 1.0),
    ("Noise Stress Test (validation)", "nstdb", "validation", 1.0),
)
WRONG_RATE = 0.2


def find_beats(detector: str, lead: Samples, fs: float) -> Indices:
    if detector != DEFAULT:  # The peers take no gaps.
        lead = np.nan_to_num(lead)
    if detector != KHAMIS:
        return np.asarray(apply_node(detector, signal=Signal(lead, fs, unit="mV"))["sample"])
    import neurokit2

    found = neurokit2.ecg_findpeaks(lead, sampling_rate=round(fs), method=KHAMIS)
    return np.asarray(found["ECG_R_Peaks"], np.int64)


def _counts(detector: str, record: Labelled) -> tuple[int, int, int]:
    found = find_beats(detector, record.signal[:, 0], record.fs)
    score = score_beats(record.reference, found, record.fs)
    return score.tp, score.fp, score.fn


def _window_kinds(record: Labelled) -> Counter[str]:
    """Each scored window is unusable, or its rate is right or wrong."""
    signal, kinds = Signal(record.signal[:, 0], record.fs), Counter[str]()
    windows = apply_node("quality.windows", signal=signal, beats=apply_node(DEFAULT, signal=signal))
    labels, (skip_starts, skip_ends) = record.reference.samples, record.reference.excluded.T
    for start, end, rate_bpm in zip(
        windows["start"], windows["end"], windows["heart_rate_bpm"], strict=True
    ):
        if ((skip_starts < end) & (skip_ends > start)).any():
            continue
        inside = labels[(labels >= min(start, end - 10 * record.fs)) & (labels < end)]
        true_bpm = 60 * record.fs / np.diff(inside).mean() if len(inside) > 1 else np.nan
        is_right = abs(rate_bpm / true_bpm - 1) <= WRONG_RATE
        kinds["unusable" if np.isnan(rate_bpm) else "right" if is_right else "wrong"] += 1
    return kinds


def _quality(records: dict[Path, Labelled]) -> list[str]:
    kinds = {header: _window_kinds(record) for header, record in records.items()}
    counts = {h: (n["wrong"], n["right"] + n["wrong"], n.total()) for h, n in kinds.items()}
    return [
        with_interval({header: each[1:] for header, each in counts.items()}, percent),
        with_interval({header: each[:2] for header, each in counts.items()}, percent),
    ]


def measure() -> str:
    accuracy, quality = [], []
    for title, database, part, speed in ROWS:
        records = {header: read_labelled(header) for header in headers(database, part)}
        records = {header: each._replace(fs=speed * each.fs) for header, each in records.items()}
        counts = [{h: _counts(name, each) for h, each in records.items()} for name in DETECTORS]
        patients = len({record_of(header).patient for header in records})
        size = f"{patients}, {sum(found + missed for found, _, missed in counts[0].values()):,}"
        accuracy.append([title, size, *(with_interval(each, f1, 2) for each in counts)])
        quality.append([title, *_quality(records)])
    parts = [
        "F1 in percent on the first signal, within ±150 ms and pooled, with its 95% interval over "
        "patients.",
        table(["database", "patients, beats", *DETECTORS.values()], accuracy),
        "`quality.windows` on the beats of `qrs.flow`: the percentage of 10 s windows that are "
        "usable, and the percentage of those whose heart rate is over 20% from the labels'.",
        table(["database", "usable", "wrong"], quality),
    ]
    return "\n\n".join(parts)
