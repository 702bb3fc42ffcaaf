"""Fit the logistic models of `resting12` on the training part of Chapman and PTB-XL.

The fit is convex and draws nothing, so every seed gives the same weights.
"""

import logging
from pathlib import Path

import numpy as np
from scipy.special import expit

import flowecg
from flowecg import Column, Samples
from flowecg_findings.resting import models
from flowecg_findings.resting.ecg import RestingEcg, each_window
from flowecg_findings.windows import WindowRows
from training import command, manifest
from training.resting.records import ATRIAL, CODES, diagnoses

FINDINGS = {
    "anterior": ("anterior_infarct_pattern", ["ptbxl100"]),
    "inferior": ("inferior_infarct_pattern", ["ptbxl100"]),
    # Chapman's label is high voltage alone.
    "hypertrophy": ("left_ventricular_hypertrophy", ["ptbxl100"]),
    "st_t": ("st_t_abnormality", ["ptbxl100", "chapman"]),
    "atrial": (ATRIAL, ["ptbxl100", "chapman"]),
}
_FOLDS = 6
_PENALTY, _STEPS = 1.0, 25
_MEASURING = {
    "flag.windows.check_arm_leads": False,
    "windows": {"use": "sink.table", "inputs": "flag.windows"},
}


def measured(header: Path) -> RestingEcg:
    return each_window(
        WindowRows(flowecg.run("resting12", header, overrides=_MEASURING)["windows"])
    )[0]


def fitted(inputs: Samples, targets: Column) -> Samples:
    """The weights of the inputs as they are, and then the bias, by Newton's method."""
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
    rows = np.column_stack([(inputs - mean) / spread, np.ones(len(inputs))])
    penalty, weights = np.diag([*[_PENALTY] * len(mean), 0]), np.zeros(len(mean) + 1)
    for _ in range(_STEPS):
        chances = expit(rows @ weights)
        curvature = (rows.T * chances * (1 - chances)) @ rows + penalty
        weights -= np.linalg.solve(curvature, rows.T @ (chances - targets) + penalty @ weights)
    slopes = weights[:-1] / spread
    return np.append(slopes, weights[-1] - mean @ slopes).round(4)


def fit(ecgs: dict[Path, RestingEcg], truths: dict[Path, dict[str, bool]]) -> dict[str, Samples]:
    def usable(model: str) -> dict[Path, Samples]:
        is_hidden = model not in ("atrial", "reversal")
        rows = {
            header: models.inputs(model, ecg)
            for header, ecg in ecgs.items()
            if ecg["conducted"] and not (is_hidden and ecg["left_block"])
        }
        return {header: row for header, row in rows.items() if np.isfinite(row).all()}

    weights = {}
    for model, (finding, databases) in FINDINGS.items():
        rows = {
            header: row for header, row in usable(model).items() if header.parent.name in databases
        }
        inputs, targets = (
            np.array(list(rows.values())),
            np.array([truths[each][finding] for each in rows]),
        )
        weights[model], chances = fitted(inputs, targets), np.empty(len(rows))
        for fold in manifest.folds(rows, _FOLDS):
            is_held = np.array([header in fold for header in rows])
            *slopes, bias = fitted(inputs[~is_held], targets[~is_held])
            chances[is_held] = expit(inputs[is_held] @ slopes + bias)
        scores = {
            t: 2 * (targets & (chances >= t)).sum() / (targets.sum() + (chances >= t).sum())
            for t in (0.3, 0.4, 0.5)
        }
        logging.getLogger("training").info(
            "%s: %d of %d records; cross-validated F1 %s",
            *(model, targets.sum(), len(targets)),
            ", ".join(f"{f1:.2f} at {threshold}" for threshold, f1 in scores.items()),
        )
    # Swapping the arm leads changes the sign of every input.
    inputs = np.array(list(usable("reversal").values()))
    return weights | {
        "reversal": fitted(np.vstack([inputs, -inputs]), np.repeat([False, True], len(inputs)))
    }


if __name__ == "__main__":
    options = command.parser("resting", __doc__).parse_args()
    step = max(round(1 / options.effort), 1)
    truths = {
        header: truth for name in CODES for header, truth in diagnoses(name, "training").items()
    }
    ecgs = {header: measured(header) for header in list(truths)[::step]}
    command.save(options.out, models.WEIGHTS, fit(ecgs, truths))
