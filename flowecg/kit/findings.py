"""What a finding rule gives: finished episodes, and alerts while they happen."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from flowecg.kit.payloads import Column, Events, Samples, Spans
from flowecg.kit.wording import words_and_unit

Certainty = Literal["likely", "possible", "confirmed"]
"""`likely` is right nine times in ten, `possible` needs a look, and a user has `confirmed`."""
CERTAINTIES: tuple[Certainty, ...] = ("confirmed", "likely", "possible")
"""The surest first."""
_LEAST_SERIOUS_RANK = 50


def certainties_of(rows: Events | Mapping[str, Column]) -> Column:
    """Of each finding or alert: `likely` where none is given, `possible` for an unknown word."""
    if "certainty" not in rows:
        return np.full(len(rows["finding"]), "likely")
    given = rows["certainty"].astype(str)
    return np.where(given == "", "likely", np.where(np.isin(given, CERTAINTIES), given, "possible"))


@dataclass(frozen=True)
class FindingKind:
    """How the report, the viewer and the monitor show one finding.

    A rule declares its findings by name: `kinds = {"very_slow": FindingKind("very slow rate")}`.
    """

    title: str
    """The name for a reader, as it would stand inside a sentence."""
    _: KW_ONLY
    rank: int = 100
    """Lower is more urgent, and is listed first. Up to 50, a finding is serious.
    Ventricular fibrillation has 10, a pause 30 and bigeminy 70."""
    unit: str = ""
    """The unit of the column `value`."""
    worst: Literal["longest", "highest", "lowest"] = "longest"
    """The worst episode is the longest, or that with the highest or the lowest `value`."""
    course: Literal["gradual", "sudden", "event"] = "gradual"
    """The report's strip shows the middle of a long `gradual` episode and the onset of a `sudden`
    one. An `event`, such as a pause, is shown whole, and two that touch count as two."""
    hourly_heading: str = ""
    """If given, the report's hourly table counts the episodes under this heading."""
    irregular: bool = False
    """Whether early and late beats are expected in an episode, so that the viewer doubts none."""
    hides_rate: bool = False
    """Whether a live run shows no heart rate while the alert is open."""

    def __post_init__(self) -> None:
        for name, allowed in (
            ("worst", ("longest", "highest", "lowest")),
            ("course", ("gradual", "sudden", "event")),
        ):
            if (value := getattr(self, name)) not in allowed:
                raise ValueError(f"`{name}` must be one of {', '.join(allowed)}, not {value!r}")
        texts = (self.title, self.unit, self.hourly_heading)
        if not (isinstance(self.rank, int) and all(isinstance(each, str) for each in texts)):
            raise ValueError("`rank` must be a whole number, and the title, unit and heading text")

    @property
    def is_serious(self) -> bool:
        """Whether the report and the terminal open with it, even to say that there is none."""
        return self.rank <= _LEAST_SERIOUS_RANK

    def severity(self, values: Samples, durations: Samples) -> Samples:
        """A number for each episode, highest for the worst. Without values, it is the length."""
        if self.worst == "longest" or np.isnan(values).all():
            return durations
        return np.where(np.isnan(values), -np.inf, values if self.worst == "highest" else -values)

    @classmethod
    def undeclared(cls, finding: str) -> Self:
        """The kind of a finding that no rule declares."""
        return cls(" ".join(words_and_unit(finding)).strip() or finding)


class Findings(Spans):
    """Finished episodes in order of `start`, each with a figure (`value`) and its `evidence`."""

    column_names: ClassVar[tuple[str, ...]] = (
        "finding",
        "start",
        "end",
        "start_s",
        "end_s",
        "value",
        "evidence",
        "note",
    )
    __slots__ = ()


class Alerts(Events):
    """A row when an episode is `opened` and one when it is `closed`.

    `sample` is when the alert was raised, and `start` is where the episode began.
    """

    kind = "alerts"
    required = ("sample", "finding", "state", "evidence")
    __slots__ = ()


class Flags(NamedTuple):
    """The two outputs of a finding rule."""

    findings: Findings
    alerts: Alerts
