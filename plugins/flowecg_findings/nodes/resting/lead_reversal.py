"""The node `resting.lead_reversal`."""

from collections.abc import Mapping

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.rule import RestingRule, said_by_model
from flowecg_findings.shape_rule import Said


class LeadReversal(RestingRule, name="resting.lead_reversal"):
    """`limb_lead_reversal`: lead I is inverted and V6 is not, as if the arm leads were swapped."""

    kinds: Mapping[str, FindingKind] = {
        "limb_lead_reversal": FindingKind("reversed arm leads", rank=51)
    }
    reads_shape = False

    def has_meaning(self, ecg: RestingEcg) -> bool:
        return bool(ecg["reversal_probability"] >= 0 and not ecg["paced"])

    def judge(self, ecg: RestingEcg) -> Said | None:
        if not ecg["reversed"]:
            return None
        evidence = (
            f"lead I is inverted: its cosine with V6 is {ecg['qrs_likeness']:.2f} in the QRS and "
            f"{ecg['st_t_likeness']:.2f} in ST-T. The limb leads are not judged: record it again"
        )
        chance = ecg["reversal_probability"]
        return said_by_model(
            chance, evidence, chance, {"right axis deviation can look alike": chance < 0.98}
        )
