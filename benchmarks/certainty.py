"""How many findings healthy people get, and how often a `likely` one of `resting12` is right."""

import ast
import csv
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import flowecg
from benchmarks.findings import LUDB_DIAGNOSES
from benchmarks.support import data_folder, records, table

HEALTHY_HELD_OUT = ("16273", "17453", "19140")
_BLOCKS = ("first_degree_av_block", "right_bundle_branch_block", "left_bundle_branch_block")
_WITHOUT_REPORT = {"report": None}
Truth = dict[str, bool]


def healthy_table() -> str:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    hours: Counter[str] = Counter()
    for header in records("healthy"):
        found = flowecg.run("holter", header, overrides=_WITHOUT_REPORT)["findings"]
        parts = ["all", "held out"] if header.stem in HEALTHY_HELD_OUT else ["all"]
        hours.update(dict.fromkeys([*parts, "likely"], found.until / found.fs / 3600))
        for finding, certainty in zip(found["finding"], found["certainty"], strict=True):
            for name in (f"`{finding}`", "any"):
                counts[name].update([*parts, certainty])
    columns = ("all", "likely", "held out")
    return table(
        ["finding", "raised", "per hour", "`likely` per hour", "per hour, held out"],
        (
            [name, count["all"], *(count[part] / hours[part] for part in columns)]
            for name, count in sorted(counts.items())
        ),
    )


def _labels(database: str) -> Iterator[tuple[Path, dict[str, str]]]:
    folder = data_folder() / database
    with (folder / "labels.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            yield folder / f"{row['record']}.hea", row


def _chapman() -> Iterator[tuple[Path, Truth]]:
    for header, row in _labels("chapman"):
        codes, axis_deg = row["Beat"].split(), (float(row["RAxis"]) + 180) % 360 - 180
        qtc_ms = int(row["QTInterval"]) * (int(row["VentricularRate"]) / 60) ** (1 / 3)
        truth = {
            "first_degree_av_block": "1AVB" in codes or "PRIE" in codes,
            "right_bundle_branch_block": "RBBB" in codes,
            "left_bundle_branch_block": "LBBB" in codes,
            "wide_qrs": int(row["QRSDuration"]) >= 120,
            "long_qtc": qtc_ms >= 480,
            "left_axis_deviation": -100 <= axis_deg < -30,
            "right_axis_deviation": axis_deg > 90,
            "extreme_axis_deviation": axis_deg < -90,
            "*_st_elevation": any(code.startswith(("STE", "MI")) for code in codes),
        }
        yield header, truth


def _ptbxl() -> Iterator[tuple[Path, Truth]]:
    for header, row in _labels("ptbxl100"):
        codes = set(ast.literal_eval(row["scp_codes"]))
        is_injury = any(code.startswith(("INJ", "STE", "ANEUR")) or "MI" in code for code in codes)
        blocks = bool(codes & {"1AVB", "LPR"}), "CRBBB" in codes, "CLBBB" in codes
        yield header, {**dict(zip(_BLOCKS, blocks, strict=True)), "*_st_elevation": is_injury}


def _ludb() -> Iterator[tuple[Path, Truth]]:
    for header in records("ludb"):
        text = header.read_text(encoding="utf-8")
        yield header, {name: LUDB_DIAGNOSES[name] in text for name in _BLOCKS}


def certainty_table() -> str:
    right: dict[tuple[str, str], list[bool]] = defaultdict(list)
    for header, truth in (*_chapman(), *_ptbxl(), *_ludb()):
        found = flowecg.run("resting12", header, overrides=_WITHOUT_REPORT)["findings"]
        for finding, certainty in zip(found["finding"], found["certainty"], strict=True):
            kind = "*_st_elevation" if finding.endswith("st_elevation") else finding
            for name in (f"`{kind}`", "all") if kind in truth else ():
                right[name, certainty].append(truth[kind])
    return table(
        ["finding", "`likely`", "`possible`"],
        (
            [name, *(f"{sum(each)} of {len(each)}" for each in pair)]
            for name in sorted({name for name, _ in right})
            for pair in [(right[name, "likely"], right[name, "possible"])]
        ),
    )


def measure() -> str:
    return "\n\n".join(
        [
            "### Healthy people",
            "`holter` on the first hour of nine records of the MIT-BIH Normal Sinus Rhythm "
            f"database. The rules were chosen without {', '.join(HEALTHY_HELD_OUT)}. A finding "
            "that is not listed was never raised.",
            healthy_table(),
            "### Certainty",
            "Findings of `resting12` that the labels confirm, in Chapman, PTB-XL at 100 Hz and "
            "LUDB. Width, QTc and axis are judged by the measurements of Chapman's cart alone. "
            "ST elevation counts as right with a label of elevation, injury, aneurysm or infarct. "
            "The margins were chosen on these records, so this is no independent test.",
            certainty_table(),
        ]
    )
