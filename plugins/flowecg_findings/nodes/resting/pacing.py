"""The node `resting.pacing`."""

from collections.abc import Mapping

from flowecg import FindingKind
from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.rule import RestingRule
from flowecg_findings.shape_rule import Said, said


class Pacing(RestingRule, name="resting.pacing"):
    """`paced_rhythm`: spikes at a steady time before the QRS, or beats with a paced shape."""

    kinds: Mapping[str, FindingKind] = {
        "paced_rhythm": FindingKind("paced rhythm", rank=51, unit="beats")
    }
    reads_shape = False

    def judge(self, ecg: RestingEcg) -> Said | None:
        counts = {"ventricular": ecg["spiked_beats"], "atrial": ecg["atrial_paced_beats"]}
        parts = [
            f"{chamber} spikes before {count} of {ecg['beats']} beats"
            for chamber, count in counts.items()
            if count
        ]
        if not (parts or ecg["paced"]):
            return None
        evidence = ", ".join(parts) or "the beats have a paced shape"
        if ecg["paced"] and ecg["qrs_ms"] > 0:
            evidence += f"; QRS {ecg['qrs_ms']:.0f} ms, whose shape is not judged"
        doubts = {
            "no spike is seen": not parts,
            "noise can look alike": 0 < max(counts.values()) < 5,
        }
        return said(max(ecg["paced_beats"], *counts.values()), evidence, doubts)
