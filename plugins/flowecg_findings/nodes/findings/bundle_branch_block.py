"""The node `findings.bundle_branch_block`."""

from collections.abc import Mapping

import numpy as np
from pydantic import PositiveFloat

from flowecg import Column, FindingKind
from flowecg_findings.shape_rule import RESTING_LEADS, ShapeRule
from flowecg_findings.windows import WindowRows

_LATE_R_IN_V1_MS = 50.0
_LATE_LATERAL_R_MS = 60.0
_WIDE_S_MS = 40.0
_LARGEST_Q_SHARE = 0.1
_BORDERLINE_MS = 20.0
_SHAPES = {
    "right": "late R in V1, wide S in I or V6",
    "left": "negative in V1, late R in lateral leads",
}


class BundleBranchBlock(ShapeRule, name="findings.bundle_branch_block"):
    """`right_bundle_branch_block` and `left_bundle_branch_block`, from the QRS in V1, I and V6."""

    kinds: Mapping[str, FindingKind] = {
        f"{side}_bundle_branch_block": FindingKind(f"{side} bundle branch block", unit="ms")
        for side in ("right", "left")
    }

    class Settings(ShapeRule.Settings):
        right_qrs_ms: PositiveFloat | None = 120.0
        """The shortest QRS of a right bundle branch block; `null` turns the rule off."""
        left_qrs_ms: PositiveFloat | None = 140.0
        """The shortest QRS of a left bundle branch block; `null` turns the rule off."""

    def test(self, windows: WindowRows) -> None:
        if len(windows.channels) >= RESTING_LEADS and not {"V1", "I", "V6"} <= set(windows.leads):
            self.warn("bundle branch block needs the leads V1, I and V6. Name the leads.")
        for side, limit_ms, has_shape in (
            ("right", self.settings.right_qrs_ms, _is_right),
            ("left", self.settings.left_qrs_ms, _is_left),
        ):
            finding, evidence = f"{side}_bundle_branch_block", f"{_SHAPES[side]}; QRS {{:.0f}} ms"
            qrs_ms = np.where(has_shape(windows), windows["qrs_ms"], np.nan)
            doubts = {
                "hypertrophy or an infarct can look alike": np.full(len(qrs_ms), side == "left")
            }
            self.flag_beyond(
                finding, windows, qrs_ms, ">=", limit_ms, evidence, _BORDERLINE_MS, doubts
            )


def _is_right(windows: WindowRows) -> Column:
    """The right ventricle comes last: a late, dominant R in V1, and a wide S after an early R."""
    figure = windows.in_lead
    is_late = figure("r_peak_time_ms", "V1") > _LATE_R_IN_V1_MS
    is_dominant = figure("r_amplitude", "V1") >= figure("qrs_depth", "V1")
    has_wide_s = [
        (figure("s_ms", lead) > _WIDE_S_MS) & (figure("r_peak_time_ms", lead) <= _LATE_LATERAL_R_MS)
        for lead in ("I", "V6")
    ]
    return np.asarray(is_late & is_dominant & np.any(has_wide_s, axis=0))


def _is_left(windows: WindowRows) -> Column:
    """The left ventricle comes last: down in V1, and up in I and V6 with a late R and no Q."""
    figure = windows.in_lead
    is_down = figure("qrs_depth", "V1") > 2 * figure("r_amplitude", "V1")
    is_up = [figure("qrs_area", lead) > 0 for lead in ("I", "V6")]
    lacks_q = [
        -figure("q_amplitude", lead) < _LARGEST_Q_SHARE * figure("r_amplitude", lead)
        for lead in ("I", "V6")
    ]
    is_late = [
        figure("r_peak_time_ms", lead) > _LATE_LATERAL_R_MS for lead in ("I", "aVL", "V5", "V6")
    ]
    return np.asarray(is_down & np.all(is_up, 0) & np.any(lacks_q, 0) & np.any(is_late, 0))
