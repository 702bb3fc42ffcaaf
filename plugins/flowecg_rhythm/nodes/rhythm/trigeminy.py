"""The node `rhythm.trigeminy`."""

from collections.abc import Mapping
from typing import ClassVar

from flowecg import FindingKind
from flowecg_rhythm.runs.repeating_rule import CONDUCTED, Repeating


class Trigeminy(Repeating, name="rhythm.trigeminy"):
    """Every third beat is V, three times or more. The value is the number of V beats."""

    kinds: Mapping[str, FindingKind] = {
        "trigeminy": FindingKind("trigeminy", rank=80, unit="beats", worst="highest")
    }

    cycle: ClassVar[list[str]] = [CONDUCTED, CONDUCTED, "V"]
