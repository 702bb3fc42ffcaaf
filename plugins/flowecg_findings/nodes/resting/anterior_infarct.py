"""The node `resting.anterior_infarct`."""

from collections.abc import Mapping

from pydantic import Field

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.models import (
    probability,
)
from flowecg_findings.resting.rule import RestingRule, said_by_model
from flowecg_findings.shape_rule import Said

_Q_IN_V2_V3_MS, _SMALL_R_MV = 20, 0.3


class AnteriorInfarct(RestingRule, name="resting.anterior_infarct"):
    """`anterior_infarct_pattern`: Q waves, or the loss of the early R, in V1-V3."""

    kinds: Mapping[str, FindingKind] = {
        "anterior_infarct_pattern": FindingKind("anterior infarct pattern", rank=53)
    }
    leads = "V1 V2 V3 aVL"

    class Settings(RestingRule.Settings):
        threshold: float = Field(0.35, gt=0, lt=1)
        """The model's probability from which a small R is flagged without a Q wave."""

    def has_meaning(self, ecg: RestingEcg) -> bool:
        return not ecg["left_block"]

    def judge(self, ecg: RestingEcg) -> Said | None:
        chance, has_q = probability("anterior", ecg), (ecg("q_ms", "V2 V3") > _Q_IN_V2_V3_MS).any()
        has_small_r = ecg("early_r_amplitude", "V2 V3").min() < _SMALL_R_MV
        if not (has_q or (has_small_r and chance >= self.settings.threshold)):
            return None
        evidence = f"early R {ecg.listed('early_r_amplitude', 'V1 V2 V3')}"
        if has_q:
            evidence = f"Q {ecg.listed('q_ms', 'V2 V3')} (> {_Q_IN_V2_V3_MS}); {evidence}"
        doubts = {
            "no Q wave in V2 or V3": not has_q,
            "a left bundle branch block can look alike": ecg["qrs_ms"] >= 140
            and not ecg["right_block"],
        }
        return said_by_model(chance, evidence, chance, doubts)
