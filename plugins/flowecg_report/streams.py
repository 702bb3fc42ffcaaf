"""All that a run's report is made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flowecg import Edits, FindingKind, Samples, Subject
from flowecg_report.spool import Spool
from flowecg_report.timebase import Timebase


@dataclass(frozen=True)
class Streams:
    spools: Mapping[str, Spool]
    """By port; a port that is not wired, or got no rows, is left out."""
    findings: Sequence[Spool]
    """One for each stream of findings that is wired, even if it has no rows."""
    shapes: Mapping[str, tuple[int, Samples, Samples]]
    """Each lead's template: its number of beats, times in ms, and values."""
    time: Timebase
    journal: Any
    pipeline: Mapping[str, Any]
    kind_of: Callable[[str], FindingKind]
    looked_for: Mapping[str, bool]
    """For each finding of the rules that are wired to the report, whether one looked for it."""
    max_rate_bpm: float | None
    edits: Edits
    input_fs: float
    """The rate at which the edits count their positions."""
    subject: Subject

    @property
    def readable(self) -> Spool | None:
        """The verdicts on where the ECG could be read."""
        return self.spools.get("readable") or self.spools.get("quality")

    @property
    def signals(self) -> list[Spool]:
        return [self.spools[port] for port in ("signal", "leads") if port in self.spools]
