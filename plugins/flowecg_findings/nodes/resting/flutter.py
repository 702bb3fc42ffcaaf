"""The node `resting.flutter`."""

from collections.abc import Mapping

from pydantic import Field

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.rule import RestingRule
from flowecg_findings.resting.screening import FLUTTER_PERIODICITY
from flowecg_findings.shape_rule import Said, said


class Flutter(RestingRule, name="resting.flutter"):
    """`atrial_flutter`: atrial waves at 200 to 400 a minute in II, III, aVF or V1."""

    kinds: Mapping[str, FindingKind] = {
        "atrial_flutter": FindingKind(
            "atrial flutter", rank=41, unit="bpm", course="sudden", irregular=True
        )
    }
    reads_shape = False

    class Settings(RestingRule.Settings):
        join_s: float = Field(0.0, ge=0, le=3600)
        """An episode continues through a shorter lapse."""

    def has_meaning(self, ecg: RestingEcg) -> bool:
        # What is flagged as fibrillation may be flutter with a varying conduction.
        return ecg["rhythm"] not in ("", "fibrillation")

    def judge(self, ecg: RestingEcg) -> Said | None:
        if ecg["rhythm"] != "flutter":
            return None
        rate_bpm, periodicity = 60_000 / ecg["rr_ms"], ecg["atrial_periodicity"]
        if periodicity < FLUTTER_PERIODICITY:
            evidence = f"regular at {rate_bpm:.0f} bpm without P waves, as with 2:1 conduction"
            return said(
                rate_bpm, evidence, {"another supraventricular tachycardia looks alike": True}
            )
        evidence = (
            f"atrial waves at {60_000 / ecg['atrial_cycle_ms']:.0f} a minute in II, III, aVF or "
            f"V1, autocorrelation {periodicity:.2f}; ventricles at {rate_bpm:.0f} bpm"
        )
        return said(
            rate_bpm,
            evidence,
            {
                "P and T waves can be as evenly spaced": ecg["atrial_probability"] < 0.5,
                "coarse fibrillation looks alike": periodicity < 0.75,
            },
        )
