"""The chair: as published, and with each of our additions."""

import numpy as np

from benchmarks.ablation import Settings, Step, additions
from benchmarks.chair import score
from benchmarks.chair_mixtures import mixture_sets
from benchmarks.support import table
from training.manifest import data_folder

RAW_SCREEN = {
    "raw.use": "sensors.pair",
    "raw.inputs": "blank",
    "raw.left": ["L1", "L2", "L3", "L4"],
    "raw.right": ["R1", "R2", "R3", "R4"],
    "screen.inputs": {"left": "raw.left", "right": "raw.right", "good": "judge.good"},
}
OURS: dict[str, Settings] = {
    "stuck sensors blanked, band-pass before the screen": {
        "blank.stuck_ms": None,
        "blank.guard_ms": 0,
        **RAW_SCREEN,
    },
    "a side's best sensor always passes": {"screen.keep": 0, "screen.allow_gaps": False},
    "sensors with noise of their own dropped": {"screen.own_noise_factor": None},
    "steps faded at a change of sensors": {"select.fade_ms": 0, "reference.fade_ms": 0},
    "references withheld to protect the heartbeat": {
        "reference.quiet_ratio": 0,
        "reference.protect": False,
    },
    "references chosen and scaled by least squares": {"reference.regression": False},
    "penalty on ECG in the references": {"reference.penalise_leak": False},
    "our filter length, step, ε, and learning above 2 Hz": {
        "cancel.span_ms": 3,
        "cancel.nlms_step": 0.15,
        "cancel.epsilon": 5,
        "cancel.above_hz": None,
        "cancel.remove_offset": False,
    },
    "training passes for new weights": {"cancel.training_passes": 0},
    "LAD from 0.3 times the good peak": {"cancel.threshold_factor": 10},
    "filter bypassed where it gains nothing": {"cancel.subtract_within": None},
    "beats must resemble each other": {"judge.likeness": 0},
    "window edges: a spare beat, and beats decided with the next window": {
        "select.spare_beats": 0,
        "judge.spare_beats": 0,
        "judge.edge_ms": 0,
    },
    "a new heart rate can be learnt": {"judge.relearn": False},
}
STEPS = [
    Step("**as published, `chair_published`**", "chair_published"),
    *additions("", "chair", OURS)[1:],  # With every switch off, `chair` is the row above.
    Step("the default, least squares alone", "chair", {"cancel.method": "subtract"}),
]
SHOWN = ("chair folder", "filtered, chosen on", "filtered, others")


def measure() -> str:
    sets = mixture_sets(data_folder(), SHOWN)
    rows = []
    for label, pipeline, settings in STEPS:
        scores = [score(mixtures, settings, pipeline) for mixtures in sets.values()]
        cells = [
            f"{s.whole.f1:.2f}, {np.mean(s.moving_snr_db):+.1f}, {np.mean(s.reliable_share):.0%}"
            for s in scores
        ]
        rows.append([label, *cells])
    return table(["F1, SNR while moving in dB, time reliable", *sets], rows)
