"""The findings that rules of several plugins give."""

from collections.abc import Mapping

from flowecg.kit.findings import FindingKind

PAUSE_KINDS: Mapping[str, FindingKind] = {
    "pause": FindingKind(
        "pause", rank=30, unit="ms", worst="highest", course="event", hourly_heading="pauses"
    )
}
"""The `kinds` of a rule that finds pauses."""
RATE_KINDS: Mapping[str, FindingKind] = {
    "bradycardia": FindingKind("bradycardia", unit="bpm", worst="lowest"),
    "tachycardia": FindingKind("tachycardia", unit="bpm", worst="highest"),
}
"""The `kinds` of a rule that finds slow and fast rates."""
