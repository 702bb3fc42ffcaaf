"""The node `resting.st_t`."""

from collections.abc import Mapping

from pydantic import Field

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.models import (
    REPOLARISATION_LEADS,
    probability,
)
from flowecg_findings.resting.rule import RestingRule, said_by_model
from flowecg_findings.shape_rule import Said

_DEPRESSED_MV, _INVERTED_MV, _LOW_T_MV = -0.05, -0.1, 0.1
_CONTIGUOUS = ("II aVF", "V4 V5", "V5 V6")
_ANTERIOR = ("V2 V3", "V3 V4")
"""A right bundle branch block changes ST-T there anyway."""
_SHOWN_LEADS = "I II aVF V2 V3 V4 V5 V6"


class StT(RestingRule, name="resting.st_t"):
    """`st_t_abnormality`: ST depression, or low or inverted T waves."""

    kinds: Mapping[str, FindingKind] = {
        "st_t_abnormality": FindingKind("ST-T abnormality", rank=62)
    }
    leads = _SHOWN_LEADS

    class Settings(RestingRule.Settings):
        threshold: float = Field(0.33, gt=0, lt=1)
        """The model's probability from which it is flagged, also without such a change."""

    def has_meaning(self, ecg: RestingEcg) -> bool:
        return bool(ecg["qt_ms"] > 0 and not ecg["left_block"])

    def judge(self, ecg: RestingEcg) -> Said | None:
        chance = probability("st_t", ecg)
        has_change = any(
            (ecg(name, pair) <= limit).all()
            for name, limit in (("t_amplitude", _INVERTED_MV), ("st_level", _DEPRESSED_MV))
            for pair in (*_CONTIGUOUS, *(() if ecg["right_block"] else _ANTERIOR))
        )
        if not (has_change or chance >= self.settings.threshold):
            return None
        st, t = (
            dict(zip(_SHOWN_LEADS.split(), ecg(name, _SHOWN_LEADS), strict=True))
            for name in ("st_level", "t_amplitude")
        )
        changes = (
            ("ST depressed", "st_level", [lead for lead in st if st[lead] <= _DEPRESSED_MV]),
            ("T inverted", "t_amplitude", [lead for lead in t if t[lead] <= _INVERTED_MV]),
            ("T low", "t_amplitude", [lead for lead in t if _INVERTED_MV < t[lead] < _LOW_T_MV]),
        )
        parts = [
            f"{words} in {ecg.listed(name, ' '.join(leads))}"
            for words, name, leads in changes
            if leads
        ]
        evidence = (
            "; ".join(parts[:2])
            or f"T small beside R: {ecg.listed('t_amplitude', REPOLARISATION_LEADS)}"
        )
        doubts = {"the wide QRS may explain it": ecg["qrs_ms"] >= 120}
        return said_by_model(chance, evidence, chance, doubts)
