"""The node `rhythm.ventricular_run`."""

from typing import ClassVar

from flowecg_rhythm.beats.repeating_rule import Repeating


class VentricularRun(Repeating, name="rhythm.ventricular_run"):
    """Three or more V beats in a row, at any rate. The value is their number."""

    finding = "ventricular_run"
    cycle: ClassVar[list[str]] = ["V"]
