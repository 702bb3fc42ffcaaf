"""Findings scored against a table that gives the diagnoses of each record as a whole."""

import math
import re
import unicodedata
from collections.abc import Mapping, Set
from dataclasses import astuple, dataclass
from pathlib import Path

from flowecg.kit.csv_rows import read_csv_rows
from flowecg.kit.findings import certainties_of
from flowecg.kit.payloads import Events

COLUMNS = ("record", "findings")
IMPRESSIONS = ("normal", "borderline", "abnormal", "unreadable")
_SEPARATORS = re.compile(r"[\s,;|]+")


def read_diagnoses(path: Path) -> dict[str, dict[str, bool]]:
    """For each record, whether it has each of the findings that the table names anywhere."""
    listed: dict[str, set[str]] = {}
    for row in read_csv_rows(path, COLUMNS):
        if not row["record"]:
            raise row.error("it names no record. Correct the row.")
        text = unicodedata.normalize("NFKC", row["findings"]).casefold()
        names = filter(None, _SEPARATORS.split(text))
        listed.setdefault(row["record"], set()).update(names)
    labelled = sorted({name for names in listed.values() for name in names})
    return {record: {name: name in names for name in labelled} for record, names in listed.items()}


@dataclass(frozen=True)
class DiagnosisScore:
    """Counts of records. Add scores to pool them; rates are in percent."""

    tp: int = 0
    fp: int = 0
    fn: int = 0
    tn: int = 0
    likely_tp: int = 0
    likely_fp: int = 0
    withheld: int = 0
    """Records in which the finding was not looked for. They are among `fn` and `tn` too."""

    def __add__(self, other: "DiagnosisScore") -> "DiagnosisScore":
        return DiagnosisScore(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def figures(self) -> dict[str, float]:
        tp, fp, fn, tn = self.tp, self.fp, self.fn, self.tn
        ratios = {
            "se": (tp, tp + fn),
            "sp": (tn, tn + fp),
            "ppv": (tp, tp + fp),
            "f1": (2 * tp, 2 * tp + fp + fn),
            "likely_se": (self.likely_tp, tp + fn),
            "likely_ppv": (self.likely_tp, self.likely_tp + self.likely_fp),
        }
        rates = {name: 100 * a / b if b else math.nan for name, (a, b) in ratios.items()}
        return {"tp": tp, "fp": fp, "fn": fn, "tn": tn, "withheld": self.withheld, **rates}


def score_diagnoses(
    truth: Mapping[str, bool], findings: Events, impression: str | None, unsought: Set[str]
) -> dict[str, DiagnosisScore]:
    """Without an `impression`, a record is `abnormal` if it has any finding, and else `normal`."""
    findings.require("finding")
    names = [str(name).casefold() for name in findings["finding"]]
    impression = impression or ("abnormal" if names else "normal")
    is_sure = certainties_of(findings) != "possible"
    given = {impression, *names}
    sure = {impression, *(name for name, holds in zip(names, is_sure, strict=True) if holds)}
    withheld = {*unsought, *(IMPRESSIONS if impression == "unreadable" else ())} - given
    return {
        name: DiagnosisScore(
            *(int(has and name in given), int(not has and name in given)),
            *(int(has and name not in given), int(not has and name not in given)),
            *(int(has and name in sure), int(not has and name in sure), int(name in withheld)),
        )
        for name, has in truth.items()
    }
