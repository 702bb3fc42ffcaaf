"""The node `rhythm.bigeminy`."""

from typing import ClassVar

from flowecg_rhythm.beats.repeating_rule import CONDUCTED, Repeating


class Bigeminy(Repeating, name="rhythm.bigeminy"):
    """Every second beat is V, three times or more. The value is the number of V beats."""

    finding = "bigeminy"
    cycle: ClassVar[list[str]] = [CONDUCTED, "V"]
