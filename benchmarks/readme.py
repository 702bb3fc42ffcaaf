"""The README's table, taken from the benchmarks' pages. Write those first."""

import re
from pathlib import Path

from benchmarks.support import table

PAGES = Path(__file__).parent.parent / "docs" / "benchmarks"
_DETECTORS = ("`qrs.flow`", "sleepecg", "NeuroKit2, default", "NeuroKit2, `khamis2016`", "XQRS")
_BEATS = {
    "MIT-BIH": "MIT-BIH",
    "MIT-BIH at a child's pace": "MIT-BIH, played 1.8 times as fast",
    "bedside, Challenge 2014": "Challenge 2014, bedside",
    "hand-held, TELE": "TELE, hand-held",
    "noise stress test (validation)": "Noise Stress Test (validation)",
}
_OURS_ALONE = {
    "V beats, F1: MIT-BIH DS2": ("labels", ("V", "DS2", "both"), "F1"),
    "S beats, F1: MIT-BIH DS2": ("labels", ("S", "DS2", "both"), "F1"),
    "S beats, F1: DS2 without record 232": ("labels", ("S", "DS2 without 232", "both"), "F1"),
    "V beats, F1: svdb, cross-validated": ("labels", ("V", "svdb, 39 records", "both"), "F1"),
    "S beats, F1: svdb, cross-validated": ("labels", ("S", "svdb, 39 records", "both"), "F1"),
    "AF by time, Se: afdb": ("fibrillation", ("afdb, intervals (13)",), "Se %"),
    "AF by time, Sp: afdb": ("fibrillation", ("afdb, intervals (13)",), "Sp %"),
    "AF by time, Sp: svdb": ("fibrillation", ("svdb, with P waves (8)",), "Sp %"),
    "AF, F1: hand-held": ("fibrillation", ("with P waves",), "F1 % at the natural share"),
    "VF by time, Se: cudb and vfdb, cross-validated": ("fibrillation", ("both (29)",), "Se %"),
    "VF by time, Sp: the same": ("fibrillation", ("both (29)",), "Sp %"),
    "12 leads, AF or flutter, F1: Chapman": ("resting", ("fibrillation or flutter",), "F1"),
    "12 leads, normal, F1: PTB-XL": ("resting", ("impression `normal`", "PTB-XL"), "F1"),
    "12 leads, ST-T abnormality, F1: PTB-XL": ("resting", ("`st_t_abnormality`", "PTB-XL"), "F1"),
}


def figure(page: str, row: tuple[str, ...], column: str) -> str:
    """Without its interval, from the first table with that column and a row that begins so."""
    for text in re.findall(r"(?:^\|.*\n)+", (PAGES / f"{page}.md").read_text("utf-8"), re.M):
        header, *lines = (
            tuple(cell.strip() for cell in line.strip("|").split("|")) for line in text.splitlines()
        )
        for cells in lines:
            if column in header and cells[: len(row)] == row:
                return cells[header.index(column)].partition(" ")[0]
    raise LookupError(f"docs/benchmarks/{page}.md has no {column} for {row}")


def measure() -> str:
    rows = [
        [f"Beats, F1: {name}", *(figure("detectors", (row,), each) for each in _DETECTORS)]
        for name, row in _BEATS.items()
    ]
    blank = [""] * (len(_DETECTORS) - 1)
    rows += [[name, figure(*place), *blank] for name, place in _OURS_ALONE.items()]
    return table(["in %", "flowecg", *_DETECTORS[1:]], rows)
