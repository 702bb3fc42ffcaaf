"""The node `resting.hypertrophy`."""

from collections.abc import Mapping

from pydantic import Field

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.models import (
    probability,
    sokolow_lyon_mv,
)
from flowecg_findings.resting.rule import RestingRule, said_by_model
from flowecg_findings.shape_rule import Said

_SOKOLOW_LYON_MV, _R_IN_AVL_MV = 3.5, 1.1
_CORNELL_MV = {"female": 2.0, "male": 2.8, None: 2.8}
_YOUNG_YEARS = 35


class Hypertrophy(RestingRule, name="resting.hypertrophy"):
    """`left_ventricular_hypertrophy`: high voltage, weighed together with lateral ST-T change."""

    kinds: Mapping[str, FindingKind] = {
        "left_ventricular_hypertrophy": FindingKind(
            "left ventricular hypertrophy", rank=60, unit="mV", worst="highest"
        )
    }
    leads = "I aVL V1 V3 V5 V6"

    class Settings(RestingRule.Settings):
        threshold: float = Field(0.4, gt=0, lt=1)
        """The model's probability from which it is flagged; half of it if two limits are met."""

    def has_meaning(self, ecg: RestingEcg) -> bool:
        return not ecg["left_block"]

    def judge(self, ecg: RestingEcg) -> Said | None:
        subject, r_in_avl = self.context.subject, ecg.one("r_amplitude", "aVL")
        criteria = {
            "S V1 + R V5/V6": (sokolow_lyon_mv(ecg), _SOKOLOW_LYON_MV),
            "R aVL + S V3": (r_in_avl + ecg.one("qrs_depth", "V3"), _CORNELL_MV[subject.sex]),
            "R aVL": (r_in_avl, _R_IN_AVL_MV),
        }
        met = [round(value, 1) >= limit for value, limit in criteria.values()]
        chance = probability("hypertrophy", ecg)
        is_young = subject.age_years is not None and subject.age_years < _YOUNG_YEARS
        if not chance >= self.settings.threshold / (2 if sum(met) >= 2 and not is_young else 1):
            return None
        evidence = ", ".join(
            f"{name} {value:.1f} mV ({'>=' if is_met else '<'} {limit})"
            for (name, (value, limit)), is_met in zip(criteria.items(), met, strict=True)
        )
        doubts = {
            "no voltage limit is reached": not any(met),
            f"high voltage is common under {_YOUNG_YEARS}": is_young,
        }
        evidence += f"; T {ecg.listed('t_amplitude', 'V6')}; {subject}"
        return said_by_model(sokolow_lyon_mv(ecg), evidence, chance, doubts)
