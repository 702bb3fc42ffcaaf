"""The node `resting.low_voltage`."""

from collections.abc import Mapping

from pydantic import PositiveFloat

from flowecg import FindingKind
from flowecg_findings.resting.ecg import CHEST_LEADS, LIMB_LEADS, RestingEcg
from flowecg_findings.resting.rule import RestingRule
from flowecg_findings.shape_rule import Said, said


class LowVoltage(RestingRule, name="resting.low_voltage"):
    """`low_voltage`: the QRS is small in all the limb leads, or in all the chest leads."""

    kinds: Mapping[str, FindingKind] = {
        "low_voltage": FindingKind("low voltage", rank=110, unit="mV", worst="lowest")
    }
    leads = f"{LIMB_LEADS} {CHEST_LEADS}"

    class Settings(RestingRule.Settings):
        limb_mv: PositiveFloat = 0.5
        """The limit for the tallest QRS of the limb leads, peak to peak."""
        chest_mv: PositiveFloat = 1.0
        """The same for the chest leads."""

    def judge(self, ecg: RestingEcg) -> Said | None:
        groups = (
            ("limb", LIMB_LEADS, self.settings.limb_mv),
            ("chest", CHEST_LEADS, self.settings.chest_mv),
        )
        low = [
            (
                tallest,
                f"tallest QRS of the {name} leads {tallest:.2f} mV (< {limit:g})",
                tallest / limit,
            )
            for name, leads, limit in groups
            if (tallest := round(ecg("qrs_amplitude", leads).max(), 2)) < limit
        ]
        if not low:
            return None
        heights, parts, shares = zip(*low, strict=True)
        return said(min(heights), "; ".join(parts), {"borderline": min(shares) > 0.75})
