"""The node `resting.inferior_infarct`."""

from collections.abc import Mapping

from pydantic import Field

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.models import (
    INFERIOR_LEADS,
    probability,
)
from flowecg_findings.resting.rule import RestingRule, said_by_model
from flowecg_findings.shape_rule import Said

_Q_MS, _Q_MV = 30, 0.1


class InferiorInfarct(RestingRule, name="resting.inferior_infarct"):
    """`inferior_infarct_pattern`: Q waves in II, III and aVF, with a small R in II."""

    kinds: Mapping[str, FindingKind] = {
        "inferior_infarct_pattern": FindingKind("inferior infarct pattern", rank=53)
    }
    leads = INFERIOR_LEADS

    class Settings(RestingRule.Settings):
        threshold: float = Field(0.38, gt=0, lt=1)
        """The model's probability from which smaller Q waves are flagged too."""

    def has_meaning(self, ecg: RestingEcg) -> bool:
        return not ecg["left_block"]

    def judge(self, ecg: RestingEcg) -> Said | None:
        chance, leads = probability("inferior", ecg), self.leads
        has_q = ((ecg("q_ms", leads) >= _Q_MS) & (ecg("q_amplitude", leads) <= -_Q_MV)).sum() >= 2
        if not (has_q or (chance >= self.settings.threshold and ecg("q_ms", leads).any())):
            return None
        evidence = (
            f"Q {ecg.listed('q_ms', leads)} and {ecg.listed('q_amplitude', leads)}; "
            f"R {ecg.listed('r_amplitude', 'II')}"
        )
        return said_by_model(
            chance, evidence, chance, {f"no two Q of {_Q_MS} ms and {_Q_MV} mV": not has_q}
        )
