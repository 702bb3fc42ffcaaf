"""The three-buffer design as published, with each of our additions in turn, and as shipped."""

import functools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import flowecg
from benchmarks.ensemble import FS, labelled, read
from benchmarks.findings import ptbxl_codes
from benchmarks.support import table
from flowecg import Samples
from training.manifest import data_folder, headers

MINUTES = 3
# `ensemble.average` with all its additions off.
PLAIN_AVERAGE = {
    "use": "ensemble.average",
    "seed_s": 0,
    "reseed_beats": None,
    "min_before_ms": 0,
    "min_after_ms": 0,
    "align_ms": 0,
    "weigh_by_noise": False,
    "memory_beats": None,
    "interval_s": 0,
}


def _average(**settings: Any) -> dict[str, Any]:
    return {f"ensemble.average.{key}": value for key, value in settings.items()}


ADDITIONS = {
    "as published": {},
    "+ `qrs.slope`": {"detect.use": "qrs.slope"},
    "+ normalised LMS": {"ensemble.motion.use": "ensemble.motion"},
    "+ seed and replacement": _average(**PLAIN_AVERAGE | {"seed_s": 8, "reseed_beats": 8}),
    "+ least lengths": _average(min_before_ms=420, min_after_ms=600),
    "+ alignment": _average(align_ms=40),
    "+ weighting by noise": _average(weigh_by_noise=True),
    "+ memory of 64 beats": _average(memory_beats=64),
    "+ `waves.flow`": {"delineate.use": "waves.flow", "ensemble.delineator": None},
    "+ template check": {"ensemble.measure.max_disagreement_ms": 40},
    "+ flutter check": {"ensemble.measure.drop_flutter_waves": True},
}


def gate_figures(pipeline: str, overrides: dict[str, Any]) -> list[float]:
    """Percent of the commonest beats that are typical, and of ventricular ones that are not."""
    commonest, ventricular = [], []
    for header in headers("mitdb")[::3]:
        length = MINUTES * 60 * FS
        lead, (beats, labels) = (
            read(header.with_suffix(""), length),
            labelled(header.with_suffix(""), length),
        )
        found = flowecg.run(pipeline, lead, fs=FS, unit="mV", overrides=overrides)["parameters"]
        nearest = np.abs(found["sample"] - beats["sample"][:, None]).argmin(axis=1)
        is_usable = found["usable"][nearest] & (
            np.abs(found["sample"][nearest] - beats["sample"]) <= 0.15 * FS
        )
        kinds, counts = np.unique(labels, return_counts=True)
        commonest += (is_usable & ~found["atypical"][nearest])[
            labels == kinds[counts.argmax()]
        ].tolist()
        ventricular += (is_usable & found["atypical"][nearest])[labels == "V"].tolist()
    return [100 * float(np.mean(each)) for each in (commonest, ventricular)]


def template_error_uv(pipeline: str, overrides: dict[str, Any]) -> float:
    """The mean RMS distance of the templates in motion noise from those without it."""
    length = MINUTES * 60 * FS
    noise = read(data_folder() / "nstdb" / "em", length)
    noise = noise * 0.6 / noise.std() * (np.arange(length) // (20 * FS) % 2)

    def templates(lead: Samples) -> Samples:
        given = flowecg.run(pipeline, lead, fs=FS, unit="mV", overrides=overrides)["templates"]
        rows = np.searchsorted(given["sample"], np.arange(20 * FS, length, FS)) - 1
        return np.asarray(given["waveform"][rows][:, given["r_index"][0] + np.arange(-50, 110)])

    leads = [read(data_folder() / "mitdb" / record, length) for record in ("100", "103", "115")]
    distances = [np.nanstd(templates(lead + noise) - templates(lead), axis=1) for lead in leads]
    return 1000 * float(np.mean(distances))


def interval_errors_ms(pipeline: str, overrides: dict[str, Any]) -> list[float]:
    """The mean absolute error of each record's median PR, QRS and QT in lead II."""
    from training.delineator.strips import P_ON, QRS_OFF, QRS_ON, T_OFF

    errors = []
    for header in headers("ludb", "test"):
        marks = _lead_ii_marks(header)
        true_ms = 2 * np.nanmedian(
            marks[:, [QRS_ON, QRS_OFF, T_OFF]] - marks[:, [P_ON, QRS_ON, QRS_ON]], axis=0
        )
        found = flowecg.run(pipeline, header, overrides=overrides | {"ecg.channel": "ii"})[
            "parameters"
        ]
        errors.append(
            [np.nanmedian(found[name]) for name in ("pr_ms", "qrs_ms", "qt_ms")] - true_ms
        )
    return list(np.nanmean(np.abs(errors), axis=0))


@functools.cache
def _lead_ii_marks(header: Path) -> Samples:
    from training.delineator.strips import read_ludb

    return read_ludb(header)[1].marks


def av_blocks(pipeline: str, overrides: dict[str, Any]) -> str:
    codes, flagged = ptbxl_codes(), []
    for header in headers("ptbxl"):
        found = flowecg.run(pipeline, header, overrides=overrides | {"ecg.channel": "II"})[
            "findings"
        ]
        if "first_degree_av_block" in found["finding"]:
            flagged.append("1AVB" in codes[int(header.stem[:5])])
    return f"{sum(flagged)}, {len(flagged) - sum(flagged)}"


def row(name: str, pipeline: str, overrides: dict[str, Any]) -> list[str]:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Medians of nothing.
        figures = [
            *gate_figures(pipeline, overrides),
            template_error_uv(pipeline, overrides),
            *interval_errors_ms(pipeline, overrides),
        ]
    return [name, *(f"{each:.1f}" for each in figures), av_blocks(pipeline, overrides)]


def measure() -> str:
    rows, overrides = [], {}
    for name, addition in ADDITIONS.items():
        overrides |= addition
        rows.append(row(name, "buffer_published", overrides))
    rows.append(row("`buffer`", "buffer", {}))
    header = [
        "",
        "typical, %",
        "V atypical, %",
        "template error, µV",
        "PR, ms",
        "QRS, ms",
        "QT, ms",
        "AV block",
    ]
    return table(header, rows)
