"""The node `rhythm.trigeminy`."""

from typing import ClassVar

from flowecg_rhythm.beats.repeating_rule import CONDUCTED, Repeating


class Trigeminy(Repeating, name="rhythm.trigeminy"):
    """Every third beat is V, three times or more. The value is the number of V beats."""

    finding = "trigeminy"
    cycle: ClassVar[list[str]] = [CONDUCTED, CONDUCTED, "V"]
