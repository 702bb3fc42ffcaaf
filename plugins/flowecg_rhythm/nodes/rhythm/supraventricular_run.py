"""The node `rhythm.supraventricular_run`."""

from collections.abc import Mapping
from typing import ClassVar

from flowecg import FindingKind
from flowecg_rhythm.runs.repeating_rule import Repeating


class SupraventricularRun(Repeating, name="rhythm.supraventricular_run"):
    """Three or more S beats in a row, at any rate. The value is their number."""

    kinds: Mapping[str, FindingKind] = {
        "supraventricular_run": FindingKind(
            "supraventricular run",
            rank=50,
            unit="beats",
            worst="highest",
            course="sudden",
            hourly_heading="S runs",
        )
    }

    cycle: ClassVar[list[str]] = ["S"]
