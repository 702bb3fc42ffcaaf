"""The node `findings.axis_deviation`."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from flowecg import Column, FindingKind, frontal_axis
from flowecg_findings.window_rule import RESTING_LEADS, WindowRule
from flowecg_findings.windows import WindowRows

# The net area of a QRS over its height and length, below which it has no direction.
_LEAST_NET_SHARE = 0.04
# Lead I is equiphasic near −90°, where a wide S tips a left axis over the usual limit.
_EXTREME_DEG = -100.0


class AxisDeviation(WindowRule, name="findings.axis_deviation"):
    """`left_axis_deviation`, `right_axis_deviation` and `extreme_axis_deviation` of the QRS.

    The frontal axis comes from the QRS areas in I and aVF. Below −100° it is extreme.
    """

    kinds: Mapping[str, FindingKind] = {
        f"{side}_axis_deviation": FindingKind(f"{side} axis deviation", unit="°")
        for side in ("left", "right", "extreme")
    }

    class Settings(WindowRule.Settings):
        left_deg: float | None = Field(-30.0, gt=-90, le=30)
        """An axis below this is `left_axis_deviation`; `null` turns the rule off."""
        right_deg: float | None = Field(90.0, ge=60, lt=180)
        """An axis above this is `right_axis_deviation`; `null` turns it and the extreme one off."""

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
        axis_deg: Column = np.round(
            np.where(has_direction & ~windows["paced"], frontal_axis(*areas), np.nan)
        )
        is_extreme, left_deg, right_deg = (
            axis_deg < _EXTREME_DEG,
            self.settings.left_deg,
            self.settings.right_deg,
        )
        evidence = "QRS axis {:.0f}°"
        self.flag_beyond(
            "left_axis_deviation",
            windows,
            np.where(is_extreme, np.nan, axis_deg),
            "<",
            left_deg,
            evidence,
        )
        self.flag_beyond("right_axis_deviation", windows, axis_deg, ">", right_deg, evidence)
        self.flag_beyond(
            "extreme_axis_deviation", windows, axis_deg, "<", right_deg and _EXTREME_DEG, evidence
        )
