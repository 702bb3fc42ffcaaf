"""`bedside` on the alarms of the 2015 PhysioNet Challenge."""

import csv
from collections.abc import Sequence
from typing import NamedTuple

import flowecg
from benchmarks.support import data_folder, table

FINDINGS = {
    "Asystole": "asystole",
    "Bradycardia": "extreme_bradycardia",
    "Tachycardia": "extreme_tachycardia",
    "Ventricular_Tachycardia": "ventricular_tachycardia",
    "Ventricular_Flutter_Fib": "ventricular_fibrillation",
}
LAST_S = 16.0
"""An alarm is named by a finding of its kind that reaches into this end of the record."""


class Alarm(NamedTuple):
    record: str
    finding: str
    is_true: bool

    @property
    def is_held_out(self) -> bool:
        return int(self.record[1:4]) % 3 == 0


def alarms() -> list[Alarm]:
    with (data_folder() / "alarms" / "labels.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [Alarm(row["record"], FINDINGS[row["alarm"]], row["true"] == "1") for row in rows]


def certainties(alarm: Alarm) -> set[str]:
    """Those of the findings that name the alarm."""
    found = flowecg.run("bedside", data_folder() / "alarms" / f"{alarm.record}.hea")["findings"]
    is_late = found["end"] > found.until - LAST_S * found.fs
    return set(found["certainty"][is_late & (found["finding"] == alarm.finding)].tolist())


def score(named: dict[Alarm, set[str]]) -> str:
    """A table of the true and the false alarms that are named, by any finding and a likely one."""

    def cells(kinds: Sequence[str]) -> list[str]:
        row = []
        for is_true in (True, False):
            said = [v for k, v in named.items() if k.finding in kinds and k.is_true == is_true]
            counts = sum(map(bool, said)), sum("likely" in each for each in said)
            row += [str(len(said)), *(f"{n} ({n / max(len(said), 1):.0%})" for n in counts)]
        return row

    kinds = list(FINDINGS.values())
    return table(
        ["alarm", "true", "named", "as `likely`", "false", "named", "as `likely`"],
        [*([f"`{kind}`", *cells([kind])] for kind in kinds), ["all", *cells(kinds)]],
    )


def measure() -> str:
    named = {alarm: certainties(alarm) for alarm in alarms()}
    held_out = {alarm: said for alarm, said in named.items() if alarm.is_held_out}
    return f"Held-out alarms:\n\n{score(held_out)}\n\nAll alarms:\n\n{score(named)}"
