"""The node `rhythm.ventricular_run`."""

from collections.abc import Mapping
from typing import ClassVar

from flowecg import FindingKind
from flowecg_rhythm.beats.repeating_rule import Repeating


class VentricularRun(Repeating, name="rhythm.ventricular_run"):
    """Three or more V beats in a row, at any rate. The value is their number."""

    kinds: Mapping[str, FindingKind] = {
        "ventricular_run": FindingKind(
            "ventricular run",
            rank=20,
            unit="beats",
            worst="highest",
            course="sudden",
            hourly_heading="V runs",
        )
    }

    cycle: ClassVar[list[str]] = ["V"]
