"""The node `rhythm.asystole`."""

from collections.abc import Mapping

from pydantic import PositiveFloat

from flowecg import FindingKind
from flowecg_findings.nodes.rhythm.pause import Pause


class Asystole(Pause, name="rhythm.asystole"):
    """`asystole`: no QRS complex for 4 s, decided as by `rhythm.pause`. The value is in ms."""

    kinds: Mapping[str, FindingKind] = {
        "asystole": FindingKind("asystole", rank=15, unit="ms", worst="highest", course="event")
    }
    share_at_end = 0.75
    gather_s = 1.0

    class Settings(Pause.Settings):
        pause_ms: PositiveFloat | None = 4000.0
        """A silence this long or longer is `asystole`; `null` turns the rule off."""
