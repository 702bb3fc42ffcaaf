"""`resting12` against the diagnoses and the cart's measurements of the test part."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import wfdb
from scipy.signal import resample_poly

import flowecg
from benchmarks.intervals import f1, moments, percent, standard_deviation, with_interval
from benchmarks.support import best_seconds, mortara_record, table
from flowecg import STANDARD_LEADS, Samples
from flowecg.spec.load import load_pipeline
from flowecg_findings.resting.ecg import each_window
from flowecg_findings.resting.models import sokolow_lyon_mv
from flowecg_findings.windows import WindowRows
from training import manifest
from training.manifest import Part
from training.resting.records import ATRIAL, CODES, codes_in, diagnoses

_NAMES = {"chapman": "Chapman", "ptbxl100": "PTB-XL"}
_MORTARA_MS = {"rr_ms": 982, "pr_ms": 161, "qrs_ms": 75, "qt_ms": 368}
_CART_COLUMNS = {
    "heart_rate_bpm": "VentricularRate",
    "qrs_ms": "QRSDuration",
    "qt_ms": "QTInterval",
    "qtc_bazett_ms": "QTCorrected",
    "qrs_axis_deg": "RAxis",
    "t_axis_deg": "TAxis",
}
_BY_CRITERIA = {
    "anterior_infarct": "anterior_infarct_pattern",
    "inferior_infarct": "inferior_infarct_pattern",
    "st_t": "st_t_abnormality",
}
_EXTRA_NODES: dict[str, Any] = {
    **{
        f"{rule}_criteria": {
            "use": f"resting.{rule}",
            "inputs": "flag.windows",
            "with": {"threshold": 0.999},
        }
        for rule in _BY_CRITERIA
    },
    "by_criteria": {
        "use": "findings.merge",
        "inputs": [f"{rule}_criteria" for rule in _BY_CRITERIA],
    },
    "windows": {"use": "sink.table", "inputs": "flag.windows"},
    "fibrillation": {"use": "sink.table", "inputs": "label.fibrillation"},
    "criteria": {"use": "sink.table", "inputs": "by_criteria"},
}


class Reading(NamedTuple):
    certainties: dict[str, str]
    """By finding, with `ATRIAL` and the impression among them."""
    withheld: set[str]
    by_criteria: set[str]
    """What the rules give without their models."""
    overall: dict[str, float]


def read(
    header: Path, change: Callable[[Samples], Samples] | None = None, fs: float | None = None
) -> Reading:
    """With `change`, the samples are changed first, and then have the rate `fs` if it is given."""
    if change:
        record = wfdb.rdrecord(str(header.with_suffix("")))
        stated = dict(each.casefold().split(": ") for each in record.comments if ": " in each)
        subject = (
            {"ecg.age_years": float(stated["age"]), "ecg.sex": stated["sex"]} if stated else {}
        )
        array = {"fs": fs or record.fs, "unit": "mV", "channels": STANDARD_LEADS}
        result = flowecg.run(
            "resting12", change(record.p_signal), overrides=_EXTRA_NODES | subject, **array
        )
    else:
        result = flowecg.run("resting12", header, overrides=_EXTRA_NODES)
    found, impression = result["findings"], result.summary["impression"]
    certainties = dict(zip(found["finding"].tolist(), found["certainty"].tolist(), strict=True))
    for name, certainty in list(certainties.items()):
        if name in ATRIAL.split(" or ") or name.endswith("st_elevation"):
            certainties[ATRIAL if name.startswith("atrial") else "*_st_elevation"] = certainty
    withheld = {"normal"} if impression == "unreadable" else set()
    for node, chosen in result.info["choices"].items():
        if chosen.get("rules") == [] and node.startswith("flag."):
            withheld |= _kinds_of(node)
    by_criteria = set(result["criteria"]["finding"].tolist())
    if sokolow_lyon_mv(each_window(WindowRows(result["windows"]))[0]) >= 3.5:
        by_criteria.add("left_ventricular_hypertrophy")
    if result["fibrillation"]["fibrillation"].any():
        by_criteria.add(ATRIAL)
    measurements = result["measurements"]
    overall = {name: float(measurements[name][-1]) for name in (*_CART_COLUMNS, *_MORTARA_MS)}
    return Reading(
        certainties | {impression: "likely"},
        withheld,
        by_criteria,
        overall,
    )


def _kinds_of(node: str) -> set[str]:
    step = next(each for each in load_pipeline("resting12").steps if each.id == node)
    kinds = set(getattr(step.node, "kinds", ()))
    return kinds | ({ATRIAL} if "atrial_fibrillation" in kinds else set())


def with_arms_swapped(leads: Samples) -> Samples:
    return np.asarray(leads[:, [0, 2, 1, 4, 3, *range(5, 12)]] * [-1, *[1] * 11])


def at_a_fifth(leads: Samples) -> Samples:
    return np.asarray(resample_poly(leads, 1, 5, padtype="line"))


def _counts(truth: Mapping[Path, bool], given: Callable[[Path], bool]) -> dict[Path, list[float]]:
    return {
        h: [has and given(h), not has and given(h), has and not given(h)]
        for h, has in truth.items()
    }


def _share(holds: Mapping[Path, bool], decimals: int = 0) -> str:
    return (
        with_interval({header: [each, 1] for header, each in holds.items()}, percent, decimals)
        if holds
        else "-"
    )


def _title(name: str) -> str:
    return {ATRIAL: "fibrillation or flutter", "normal": "impression `normal`"}.get(
        name, f"`{name}`"
    )


def findings_table(
    readings: Mapping[Path, Reading], truths: Mapping[Path, Mapping[str, bool]]
) -> str:
    def row(name: str, database: str) -> list[object]:
        truth = {h: each[name] for h, each in truths.items() if h.parent.name == database}
        counts = _counts(truth, lambda header: name in readings[header].certainties)
        figures = (
            lambda tp, _, fn: percent(tp, tp + fn),
            lambda tp, fp, _: percent(tp, tp + fp),
            f1,
        )
        withheld = np.mean([name in readings[header].withheld for header in truth])
        scores = [with_interval(counts, each, 0) for each in figures]
        return [
            _title(name),
            _NAMES[database],
            sum(truth.values()),
            *scores,
            f"{100 * withheld:.1f}",
        ]

    rows = [
        row(n, database)
        for n in CODES["ptbxl100"]
        for database in CODES
        if n in (*CODES[database], "normal")
    ]
    return table(["finding", "database", "labelled", "Se", "+P", "F1", "withheld"], rows)


def criteria_table(
    readings: Mapping[Path, Reading], truths: Mapping[Path, Mapping[str, bool]]
) -> str:
    def row(name: str) -> list[str]:
        truth = {h: each[name] for h, each in truths.items() if h.parent.name == "ptbxl100"}
        return [
            _title(name),
            with_interval(_counts(truth, lambda h: name in readings[h].by_criteria), f1, 0),
        ]

    return table(
        ["finding", "F1 on PTB-XL"],
        map(row, [*_BY_CRITERIA.values(), "left_ventricular_hypertrophy", ATRIAL]),
    )


def _further_truth(row: dict[str, str]) -> dict[str, bool]:
    """What only the certainty is judged by."""
    marks = ("STE", "MI") if "RAxis" in row else ("INJ", "STE", "ANEUR", "MI")
    truth = {"*_st_elevation": any(mark in code for code in codes_in(row) for mark in marks)}
    if "RAxis" not in row:
        return truth
    axis_deg = (float(row["RAxis"]) + 180) % 360 - 180
    return truth | {
        "wide_qrs": int(row["QRSDuration"]) >= 120,
        "long_qtc": int(row["QTInterval"]) * (int(row["VentricularRate"]) / 60) ** (1 / 3) >= 480,
        "left_axis_deviation": -100 <= axis_deg < -30,
        "right_axis_deviation": axis_deg > 90,
    }


def certainty_table(
    readings: Mapping[Path, Reading], truths: Mapping[Path, Mapping[str, bool]]
) -> str:
    right, given = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    pooled: dict[str, dict[Path, list[float]]] = {"likely": {}, "possible": {}}
    for header, truth in truths.items():
        for name, certainty in readings[header].certainties.items():
            if name in truth and name not in ("normal", "atrial_flutter"):
                right[name, certainty] += truth[name]
                given[name, certainty] += 1
                counts = pooled[certainty].setdefault(header, [0, 0])
                counts[:] = counts[0] + truth[name], counts[1] + 1
    rows = [
        [_title(name), *(f"{right[name, each]} of {given[name, each]}" for each in pooled)]
        for name in sorted({name for name, _ in given})
    ]
    rows.append(["all, %", *(with_interval(each, percent, 0) for each in pooled.values())])
    return table(["finding", "`likely`", "`possible`"], rows)


def cart_table(readings: Mapping[Path, Reading], labels: Mapping[Path, Mapping[str, str]]) -> str:
    rows = []
    for name, column in _CART_COLUMNS.items():
        errors = {
            h: np.array([readings[h].overall[name] - float(row[column])])
            for h, row in labels.items()
        }
        errors = {
            h: (e + 180) % 360 - 180 if "axis" in name else e for h, e in errors.items() if e == e
        }
        counts = {header: moments(each) for header, each in errors.items()}
        figures = (
            with_interval(counts, lambda count, total, _: total / count),
            with_interval(counts, standard_deviation),
        )
        rows.append(
            [f"`{name}`", len(errors), *figures, f"{np.median(np.abs(list(errors.values()))):.1f}"]
        )
    ours = flowecg.run("resting12", mortara_record())["measurements"]
    mortara = [
        [f"`{name}`", theirs, f"{ours[name][-1]:.0f}"] for name, theirs in _MORTARA_MS.items()
    ]
    header = ["ours less the Chapman cart's", "records", "mean", "SD", "median distance"]
    return f"{table(header, rows)}\n\n{table(['one Mortara file', 'the cart', 'ours'], mortara)}"


def rate_table(readings: Mapping[Path, Reading], headers: list[Path]) -> str:
    pairs = {
        h: (set(readings[h].certainties), set(read(h, at_a_fifth, 100).certainties))
        for h in headers
    }
    apart = {ATRIAL, "*_st_elevation", "atypical_beats"}
    impressions = {"normal", "borderline", "abnormal", "unreadable"}
    shared = {
        header: [len((one & other) - apart - impressions), len((one | other) - apart - impressions)]
        for header, (one, other) in pairs.items()
    }
    rows = [
        ["findings given at either rate that are given at both", with_interval(shared, percent, 0)],
        ["records with the same findings", _share({h: a == b for h, (a, b) in shared.items()})],
        [
            "records with the same impression",
            _share({h: bool(a & b & impressions) for h, (a, b) in pairs.items()}),
        ],
    ]
    return table(["Chapman at 500 and at 100 Hz", "%"], rows)


def reversal_table(
    readings: Mapping[Path, Reading], truths: Mapping[Path, Mapping[str, bool]]
) -> str:
    swapped = {header: read(header, with_arms_swapped) for header in readings}
    groups = {
        "all": list(readings),
        "fibrillation or flutter": [header for header in readings if truths[header][ATRIAL]],
        "QRS of 120 ms or more": [
            h for h, each in readings.items() if each.overall["qrs_ms"] >= 120
        ],
    }
    rows = [
        [
            name,
            len(headers),
            *(
                _share({h: "limb_lead_reversal" in each[h].certainties for h in headers}, 1)
                for each in (swapped, readings)
            ),
        ]
        for name, headers in groups.items()
    ]
    return table(["records", "number", "flagged when swapped, %", "flagged as recorded, %"], rows)


def pacing_and_cost(part: Part) -> str:
    paced = {h: "pacing" in h.read_text("utf-8") for h in manifest.headers("ludb", part)}
    flagged = [
        is_paced for header, is_paced in paced.items() if "paced_rhythm" in read(header).certainties
    ]
    header = manifest.headers("chapman", part)[0]
    now, before = (
        best_seconds(functools.partial(flowecg.run, name, header), 15)
        for name in ("resting12", "resting12@0.2")
    )
    return (
        f"In LUDB, at 500 Hz, `paced_rhythm` names {sum(flagged)} of {sum(paced.values())} "
        f"paced records, and {len(flagged) - sum(flagged)} of the others.\n\n"
        f"One ECG of 10 s at 500 Hz takes {1000 * now:.0f} ms of processor time without files; "
        f"the measurements and rules of `resting12@0.2` alone take {1000 * before:.0f} ms."
    )


def measure(part: Part = "test") -> str:
    labels = {database: manifest.labels(database, part) for database in CODES}
    truths = {
        header: truth | _further_truth(labels[database][header])
        for database in CODES
        for header, truth in diagnoses(database, part).items()
    }
    readings = {header: read(header) for header in truths}
    return "\n\n".join(
        [
            "## Findings",
            f"In %, on {len(labels['chapman'])} Chapman and {len(labels['ptbxl100'])} PTB-XL "
            "records. Findings of any certainty count. One that was withheld counts as not "
            "found; for the impression, that is an unreadable ECG.",
            findings_table(readings, truths),
            "Without the models: by the published criteria, by Sokolow-Lyon, and by "
            "`rhythm.atrial_fibrillation` alone.",
            criteria_table(readings, truths),
            "## Certainty",
            "The findings that the labels confirm. Width, QTc and axis are judged by the Chapman "
            "cart's measurements. ST elevation is right with a label of elevation, injury, "
            "aneurysm or infarct.",
            certainty_table(readings, truths),
            "## Intervals and axes",
            cart_table(readings, labels["chapman"]),
            "## Sampling rate",
            rate_table(readings, list(labels["chapman"])),
            "## Reversed arm leads",
            "The arm leads of each record of both databases are swapped by calculation.",
            reversal_table(readings, truths),
            "## Pacing and cost",
            pacing_and_cost(part),
        ]
    )
