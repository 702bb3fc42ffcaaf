"""The node `resting.fascicular_block`."""

from collections.abc import Mapping

import numpy as np

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.rule import RestingRule
from flowecg_findings.shape_rule import Said, said

_LEFT_DEG, _MARKED_DEG, _SURE_DEG, _EXTREME_DEG = -30, -45, -55, -100
_LATE_R_MS = 45


class FascicularBlock(RestingRule, name="resting.fascicular_block"):
    """`left_anterior_fascicular_block`: a left axis with a deep S in II, and a late R in aVL."""

    kinds: Mapping[str, FindingKind] = {
        "left_anterior_fascicular_block": FindingKind(
            "left anterior fascicular block", rank=64, unit="°"
        )
    }
    leads = "I II aVL aVF"
    needs_mv = False

    def has_meaning(self, ecg: RestingEcg) -> bool:
        return not ecg["left_block"]

    def judge(self, ecg: RestingEcg) -> Said | None:
        axis_deg, r_ms = np.round(ecg["axis_deg"]), ecg.one("r_peak_time_ms", "aVL")
        points_up = ecg.one("qrs_depth", "II") > ecg.one("r_amplitude", "II")
        if not (_EXTREME_DEG <= axis_deg < _LEFT_DEG and points_up and r_ms > 0):
            return None
        doubts = {
            f"the axis is short of {_MARKED_DEG}°": axis_deg > _MARKED_DEG,
            "borderline": _SURE_DEG < axis_deg <= _MARKED_DEG,
            f"R peaks before {_LATE_R_MS} ms": r_ms < _LATE_R_MS,
            "an inferior Q can turn the axis too": ecg.one("q_amplitude", "aVF") < 0,
            "the QRS is wide": ecg["qrs_ms"] >= 120 and not ecg["right_block"],
        }
        return said(
            axis_deg,
            f"QRS axis {axis_deg:.0f}°, S over R in II, R peak in aVL at {r_ms:.0f} ms",
            doubts,
        )
