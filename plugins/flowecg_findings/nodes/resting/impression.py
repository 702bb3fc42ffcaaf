"""The node `resting.impression`."""

import math
from collections import Counter
from typing import Literal

from pydantic import Field

from flowecg import STANDARD_LEADS, NodeSettings, Sink, certainties_of
from flowecg_findings.merging import NamedSpans
from flowecg_findings.resting.ecg import RestingEcg, RestingFigures, each_window
from flowecg_findings.window_rule import is_child
from flowecg_findings.windows import WindowRows

Level = Literal["normal", "borderline", "abnormal"]
_VARIANTS = (
    *("supraventricular_ectopy", "ventricular_ectopy", "incomplete_right_bundle_branch_block"),
    *("left_axis_deviation", "right_axis_deviation", "low_voltage"),
)
_LEVELS: dict[str, tuple[Level, Level]] = {
    **dict.fromkeys(_VARIANTS, ("normal", "borderline")),
    "wide_qrs": ("normal", "abnormal"),
    "atypical_beats": ("normal", "normal"),  # Ectopic beats have their own findings.
    "limb_lead_reversal": ("borderline", "borderline"),
    "paced_rhythm": ("abnormal", "abnormal"),
}
_MARKED = {"ventricular_ectopy": 5, "wide_qrs": 130}
"""From this `value`, a finding counts as any other. Our QRS is 10 ms longer than a cart's."""
_NORMAL_BPM, _BORDERLINE_BPM = (50, 100), (40, 130)


class Impression(Sink, name="resting.impression"):
    """The summary's `impression`: `normal`, `borderline`, `abnormal` or `unreadable`.

    It follows the `findings`, whichever rule gave them. An ECG is `normal` only if all 12 leads
    were read, the rhythm is sinus, and every rule could look. `impression_because` gives any
    reason beyond the findings.
    """

    keeps_result = False
    writes_files = False

    class Settings(NodeSettings):
        levels: dict[str, tuple[Level, Level]] = Field({})
        """By finding: what a `possible` one makes the ECG, and a `likely` one, in place of ours."""

    def start(self, findings: NamedSpans, windows: RestingFigures) -> None:
        self._levels: set[Level] = set()
        self._suspected: set[str] = set()
        """The findings that would be abnormal if they were `likely`."""
        self._samples_by_obstacle: Counter[str] = Counter()
        self._is_sinus = True

    def process(self, findings: NamedSpans, windows: RestingFigures) -> None:
        values = findings.columns.get("value", [math.nan] * len(findings))
        for name, value, certainty in zip(
            findings["finding"].tolist(), values, certainties_of(findings), strict=True
        ):
            levels = self._levels_of(name, value)
            self._levels.add(levels[int(certainty != "possible")])
            self._suspected |= {name} if levels == ("borderline", "abnormal") else set()
        for ecg in each_window(WindowRows(windows)) if len(windows) else ():
            self._samples_by_obstacle[obstacle := _obstacle(ecg)] += int(ecg["end"] - ecg["start"])
            self._is_sinus &= bool(obstacle) or ecg["rhythm"] == "sinus"
        if findings.last and windows.last:
            self._conclude(windows.until)

    def _levels_of(self, name: str, value: float) -> tuple[Level, Level]:
        is_marked = name in _MARKED and value >= _MARKED[name]
        if listed := self.settings.levels.get(name) or (not is_marked and _LEVELS.get(name)):
            return listed
        if name in ("bradycardia", "tachycardia"):
            if name == "bradycardia" and _NORMAL_BPM[0] - 0.5 <= value <= _NORMAL_BPM[1]:
                return "normal", "normal"
            if _BORDERLINE_BPM[0] <= value <= _BORDERLINE_BPM[1]:
                return "borderline", "borderline"
        return "abnormal" if self.context.kind_of(name).is_serious else "borderline", "abnormal"

    def _conclude(self, length: int) -> None:
        context, obstacles, reasons = self.context, self._samples_by_obstacle, []
        is_read = 2 * obstacles.pop("", 0) > length
        if not is_read:
            reasons.append(
                max(obstacles, key=obstacles.__getitem__, default="too few beats could be read")
            )
        if is_child(context.subject):
            reasons.append("the criteria are for adults, and this is a child")
            self.warn(
                "this is a child's ECG. Voltage, Q waves and ST-T are not judged, and the other "
                "limits are an adult's."
            )
        elif len(self._suspected) > 1:
            self._levels.add("abnormal")
        if not reasons and self._levels <= {"normal"}:
            unsought = [name for name, looked in context.looked_for(self.id).items() if not looked]
            if not self._is_sinus:
                reasons.append("no sinus P waves")
            elif unsought:
                reasons.append(
                    f"could not look for {', '.join(context.kind_of(n).title for n in unsought)}"
                )
        verdicts = {
            "abnormal": "abnormal" in self._levels,
            "unreadable": not is_read,
            "borderline": "borderline" in self._levels or bool(reasons),
        }
        self.summarise(impression=next((name for name in verdicts if verdicts[name]), "normal"))
        if reasons:
            self.summarise(impression_because="; ".join(reasons))


def _obstacle(ecg: RestingEcg) -> str:
    """Why the window could not be read in full; empty if it could."""
    lacking = ecg.lacks(" ".join(STANDARD_LEADS))
    obstacles = {
        "the arm leads seem reversed": ecg["reversed"],
        "no standard lead could be measured": len(lacking) == len(STANDARD_LEADS),
        f"missing or unreadable: {', '.join(lacking)}": lacking,
        "the amplitudes are not known in mV": not ecg["in_mv"],
    }
    return next((text for text, holds in obstacles.items() if holds), "")
