"""Findings scored against a table of true and false alarms, as in the 2015 PhysioNet Challenge."""

import math
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import NamedTuple

from flowecg.kit.csv_rows import read_csv_rows
from flowecg.kit.findings import certainties_of
from flowecg.kit.payloads import Events

LAST_S = 16.0
"""An alarm is named by a finding of its kind that reaches into this end of the record."""
ALL_ALARMS = "all"
COLUMNS = ("record", "alarm", "true")
_FINDING_OF_ALARM = {
    "asystole": "asystole",
    "bradycardia": "extreme_bradycardia",
    "tachycardia": "extreme_tachycardia",
    "ventricular_tachycardia": "ventricular_tachycardia",
    "ventricular_flutter_fib": "ventricular_fibrillation",
}
_TRUTHS = {"1": True, "1.0": True, "true": True, "0": False, "0.0": False, "false": False}


class Alarm(NamedTuple):
    record: str
    finding: str
    is_true: bool


def read_alarms(path: Path) -> list[Alarm]:
    """`alarm` is one of the Challenge's five names, or else the name of a finding."""
    alarms = []
    for row in read_csv_rows(path, COLUMNS):
        record, alarm, truth = row["record"], row["alarm"], _TRUTHS.get(row["true"].casefold())
        if not (record and alarm) or truth is None:
            raise row.error("it needs a record, an alarm, and 1 or 0 under `true`. Correct it.")
        alarms.append(Alarm(record, _FINDING_OF_ALARM.get(alarm.casefold(), alarm), truth))
    return alarms


@dataclass(frozen=True)
class AlarmScore:
    """Counts of alarms. Add scores to pool them; rates are in percent."""

    true_alarms: int = 0
    true_named: int = 0
    true_named_likely: int = 0
    false_alarms: int = 0
    false_named: int = 0
    false_named_likely: int = 0

    def __add__(self, other: "AlarmScore") -> "AlarmScore":
        return AlarmScore(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def tp(self) -> int:
        return self.true_named

    @property
    def fp(self) -> int:
        return self.false_named

    @property
    def fn(self) -> int:
        return self.true_alarms - self.true_named

    def rates(self) -> dict[str, float]:
        """Over findings of any certainty, and then over those that are not merely possible."""
        tp, fp, sure_tp, sure_fp = self.tp, self.fp, self.true_named_likely, self.false_named_likely
        ratios = {
            "se": (tp, self.true_alarms),
            "false_named_percent": (fp, self.false_alarms),
            "ppv": (tp, tp + fp),
            "f1": (2 * tp, 2 * tp + fp + self.fn),
            "likely_se": (sure_tp, self.true_alarms),
            "likely_ppv": (sure_tp, sure_tp + sure_fp),
        }
        return {name: 100 * a / b if b else math.nan for name, (a, b) in ratios.items()}


def score_alarm(alarm: Alarm, findings: Events, duration_s: float) -> AlarmScore:
    findings.require("end", "finding")
    is_late = findings["end"] / findings.fs > duration_s - LAST_S
    naming = certainties_of(findings)[is_late & (findings["finding"].astype(str) == alarm.finding)]
    counts = 1, int(len(naming) > 0), int((naming != "possible").any())
    return AlarmScore(*counts, 0, 0, 0) if alarm.is_true else AlarmScore(0, 0, 0, *counts)
