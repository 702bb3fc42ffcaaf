"""The ETRI points on LUDB: as published, and with each of our additions."""

from collections import defaultdict

import wfdb

from benchmarks.ablation import Step, additions
from benchmarks.support import table
from flowecg import Signal
from flowecg.compare.scoring.beats import BeatScore
from flowecg.compare.scoring.waves import pool_wave_scores, read_wave_reference, score_waves
from flowecg.testing import apply_node
from training.manifest import headers

PUBLISHED = "waves.etri_published"
LAST_CHOSEN_ON = 100
SHOWN = {
    "p_on": "P onset",
    "p_off": "P end",
    "qrs_on": "QRS onset",
    "qrs_off": "QRS end",
    "t_off": "T end",
}
OURS = {
    "low-pass at 25 Hz": {"cutoff_hz": 1000},
    "R moved to the lead's extreme": {"points.r_reach_ms": 0},
    "a flattened slope counts as a tie": {"points.tie_fraction": 0},
    "a least height for P and T": {"points.min_height": 0},
    "rules mirrored for downward waves": {"points.either_polarity": False},
}
STEPS = [
    Step(f"**as published, `{PUBLISHED}`**", PUBLISHED),
    Step("as published, each sample at 500 Hz a point", PUBLISHED, {"step_ms": 0}),
    Step(
        "as published, inflection background",
        PUBLISHED,
        {"background.use": "background.inflection", "background.longest_ms": 5000},
    ),
    *additions("our variant with every switch off", "waves.etri", OURS),
    Step("`waves.etri_inflection`", "waves.etri_inflection"),
]


def measure() -> str:
    scores: dict[tuple[bool, str], list[dict[str, BeatScore]]] = defaultdict(list)
    for header in headers("ludb"):
        record = wfdb.rdrecord(str(header.with_suffix("")), channel_names=["ii"])
        signal, reference = Signal(record.p_signal, record.fs), read_wave_reference(header, "ii")
        published = apply_node("qrs.etri_bilateral_published", signal=signal)["beats"]
        ours = apply_node("qrs.etri_bilateral", signal=signal)
        for label, use, settings in STEPS:
            beats = published if use == PUBLISHED else ours
            found = apply_node(use, settings, signal=signal, beats=beats)
            scores[int(header.stem) > LAST_CHOSEN_ON, label].append(score_waves(reference, found))
    rows = [[step.label, "101-199", *_cells(scores[True, step.label])] for step in STEPS]
    rows.insert(1, ["the same", "1-99", *_cells(scores[False, STEPS[0].label])])
    return table(["delineator", "records", *SHOWN.values()], rows)


def _cells(scores: list[dict[str, BeatScore]]) -> list[str]:
    shown = [pool_wave_scores(scores)[point] for point in SHOWN]
    return [f"{each.f1:.1f}, {each.bias_ms:+.0f} ± {each.jitter_ms:.0f}" for each in shown]
