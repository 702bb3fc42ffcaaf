"""The node `resting.ventricular_ectopy`."""

from collections.abc import Mapping

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.rule import RestingRule
from flowecg_findings.shape_rule import Said, said


class VentricularEctopy(RestingRule, name="resting.ventricular_ectopy"):
    """`ventricular_ectopy`: beats that are labelled V or F, and follow no pacing spike."""

    kinds: Mapping[str, FindingKind] = {
        "ventricular_ectopy": FindingKind("ventricular ectopy", rank=72, unit="beats")
    }
    reads_shape = False

    def has_meaning(self, ecg: RestingEcg) -> bool:
        return bool(ecg["labelled_beats"])

    def judge(self, ecg: RestingEcg) -> Said | None:
        if not (count := ecg["ventricular_beats"]):
            return None
        doubts = {
            "one beat can be an artefact": count == 1,
            "aberrant conduction looks alike": ecg["rhythm"] in ("fibrillation", "flutter"),
            "in a paced rhythm": ecg["paced"],
        }
        return said(count, f"{count} of {ecg['beats']} beats are ventricular", doubts)
