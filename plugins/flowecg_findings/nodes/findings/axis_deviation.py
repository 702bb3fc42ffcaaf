"""The node `findings.axis_deviation`."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from flowecg import Column, FindingKind, frontal_axis
from flowecg_findings.shape_rule import RESTING_LEADS, ShapeRule
from flowecg_findings.windows import WindowRows

# The net area of a QRS over its height and length, below which it has no direction.
_LEAST_NET_SHARE = 0.04
# Lead I is equiphasic near −90°, where a wide S tips a left axis over the usual limit.
_EXTREME_DEG = -100.0
_BORDERLINE_DEG = 15.0


class AxisDeviation(ShapeRule, name="findings.axis_deviation"):
    """`left_axis_deviation`, `right_axis_deviation` and `extreme_axis_deviation` of the QRS.

    The frontal axis comes from the QRS areas in I and aVF. Below −100° it is extreme.
    """

    kinds: Mapping[str, FindingKind] = {
        f"{side}_axis_deviation": FindingKind(f"{side} axis deviation", unit="°")
        for side in ("left", "right", "extreme")
    }

    class Settings(ShapeRule.Settings):
        left_deg: float | None = Field(-30.0, gt=-90, le=30)
        """An axis below this is `left_axis_deviation`; `null` turns the rule off."""
        right_deg: float | None = Field(90.0, ge=60, lt=180)
        """An axis above this is `right_axis_deviation`; `null` turns it and the extreme one off."""

    def can_look(self, windows: WindowRows) -> Column:
        return np.asarray(
            windows.in_lead("qrs_amplitude", "I") + windows.in_lead("qrs_amplitude", "aVF") > 0
        )

    def test(self, windows: WindowRows) -> None:
        if len(windows.channels) >= RESTING_LEADS and not {"I", "aVF"} <= set(windows.leads):
            self.warn("the axis needs the leads I and aVF. Name the leads.")
        areas, heights = (
            np.array([windows.in_lead(name, lead) for lead in ("I", "aVF")])
            for name in ("qrs_area", "qrs_amplitude")
        )
        has_direction = (
            np.hypot(*areas) > _LEAST_NET_SHARE * heights.max(axis=0) * windows["qrs_ms"]
        )
        axis_deg: Column = np.round(np.where(has_direction, frontal_axis(*areas), np.nan))
        net_heights = [
            sum(windows.in_lead(f"{wave}_amplitude", lead) for wave in "qrs")
            for lead in ("I", "aVF")
        ]
        apart_deg = np.abs((frontal_axis(*net_heights) - axis_deg + 180) % 360 - 180)
        doubts = {"the heights of the waves give another axis": apart_deg > _BORDERLINE_DEG}
        right_deg, evidence = self.settings.right_deg, "QRS axis {:.0f}°"
        not_extreme_deg = np.where(axis_deg < _EXTREME_DEG, np.nan, axis_deg)
        for finding, values, sign, limit_deg in (
            ("left_axis_deviation", not_extreme_deg, "<", self.settings.left_deg),
            ("right_axis_deviation", axis_deg, ">", right_deg),
            ("extreme_axis_deviation", axis_deg, "<", right_deg and _EXTREME_DEG),
        ):
            self.flag_beyond(
                finding, windows, values, sign, limit_deg, evidence, _BORDERLINE_DEG, doubts
            )
