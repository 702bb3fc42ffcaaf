"""The node `rhythm.supraventricular_run`."""

from typing import ClassVar

from flowecg_rhythm.beats.repeating_rule import Repeating


class SupraventricularRun(Repeating, name="rhythm.supraventricular_run"):
    """Three or more S beats in a row, at any rate. The value is their number."""

    finding = "supraventricular_run"
    cycle: ClassVar[list[str]] = ["S"]
