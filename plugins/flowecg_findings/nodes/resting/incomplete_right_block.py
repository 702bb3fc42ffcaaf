"""The node `resting.incomplete_right_block`."""

from collections.abc import Mapping

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.rule import RestingRule
from flowecg_findings.shape_rule import Said, said

_LEAST_R_PRIME_MV = 0.08
_SHORTEST_MS, _PUBLISHED_MS, _LONGEST_MS = 100, 110, 130


class IncompleteRightBlock(RestingRule, name="resting.incomplete_right_block"):
    """`incomplete_right_bundle_branch_block`: a late R in V1, in a QRS too short for a block."""

    kinds: Mapping[str, FindingKind] = {
        "incomplete_right_bundle_branch_block": FindingKind(
            "incomplete right bundle branch block", rank=110, unit="ms"
        )
    }
    leads = "V1 V6"

    def judge(self, ecg: RestingEcg) -> Said | None:
        qrs_ms, late_mv = round(ecg["qrs_ms"]), ecg.one("late_r_amplitude", "V1")
        has_r_prime = late_mv - max(ecg.one("j_point", "V1"), 0) >= _LEAST_R_PRIME_MV
        if ecg["right_block"] or not (has_r_prime and _SHORTEST_MS <= qrs_ms < _LONGEST_MS):
            return None
        doubts = {
            f"the QRS is not within {_PUBLISHED_MS}-120 ms": not _PUBLISHED_MS <= qrs_ms <= 120,
            "a normal variant is not ruled out": True,
        }
        return said(
            qrs_ms,
            f"R' in V1 {late_mv:.2f} mV, S {ecg.listed('s_ms', 'V6')}, QRS {qrs_ms} ms",
            doubts,
        )
