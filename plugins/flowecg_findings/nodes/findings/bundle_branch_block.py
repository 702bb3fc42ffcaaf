"""The node `findings.bundle_branch_block`."""

from collections.abc import Mapping

import numpy as np
from pydantic import PositiveFloat

from flowecg import Column, FindingKind
from flowecg_findings.bundle_shapes import has_left_shape, has_right_shape
from flowecg_findings.shape_rule import RESTING_LEADS, ShapeRule
from flowecg_findings.windows import WindowRows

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

    def can_look(self, windows: WindowRows) -> Column:
        return np.asarray(windows["qrs_ms"] + windows.in_lead("qrs_amplitude", "V1") > 0)

    def test(self, windows: WindowRows) -> None:
        if len(windows.channels) >= RESTING_LEADS and not {"V1", "I", "V6"} <= set(windows.leads):
            self.warn("bundle branch block needs the leads V1, I and V6. Name the leads.")
        for side, limit_ms, has_shape in (
            ("right", self.settings.right_qrs_ms, has_right_shape),
            ("left", self.settings.left_qrs_ms, has_left_shape),
        ):
            finding, evidence = f"{side}_bundle_branch_block", f"{_SHAPES[side]}; QRS {{:.0f}} ms"
            qrs_ms = np.where(has_shape(windows), windows["qrs_ms"], np.nan)
            doubts = {
                "hypertrophy or an infarct can look alike": np.full(len(qrs_ms), side == "left")
            }
            self.flag_beyond(
                finding, windows, qrs_ms, ">=", limit_ms, evidence, _BORDERLINE_MS, doubts
            )
