"""The node `rhythm.bigeminy`."""

from collections.abc import Mapping
from typing import ClassVar

from flowecg import FindingKind
from flowecg_rhythm.runs.repeating_rule import CONDUCTED, Repeating


class Bigeminy(Repeating, name="rhythm.bigeminy"):
    """Every second beat is V, three times or more. The value is the number of V beats."""

    kinds: Mapping[str, FindingKind] = {
        "bigeminy": FindingKind("bigeminy", rank=70, unit="beats", worst="highest")
    }

    cycle: ClassVar[list[str]] = [CONDUCTED, "V"]
