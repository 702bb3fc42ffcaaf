"""The node `resting.supraventricular_ectopy`."""

from collections.abc import Mapping

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.rule import RestingRule
from flowecg_findings.shape_rule import Said, said


class SupraventricularEctopy(RestingRule, name="resting.supraventricular_ectopy"):
    """`supraventricular_ectopy`: beats that are labelled S, outside fibrillation and flutter."""

    kinds: Mapping[str, FindingKind] = {
        "supraventricular_ectopy": FindingKind("supraventricular ectopy", rank=105, unit="beats")
    }
    reads_shape = False

    def has_meaning(self, ecg: RestingEcg) -> bool:
        return bool(ecg["labelled_beats"] and ecg["rhythm"] in ("sinus", "other"))

    def judge(self, ecg: RestingEcg) -> Said | None:
        if not (count := ecg["supraventricular_beats"]):
            return None
        evidence = f"{count} of {ecg['beats']} beats are early, with the usual QRS"
        return said(count, evidence, {"sinus arrhythmia can look alike": True})
