"""The verdicts that decide which rules have a meaning: pacing, the rhythm and the electrodes."""

from flowecg_findings.resting.ecg import RestingEcg
from flowecg_findings.resting.models import probability

_PACED_QRS_MS, _FASTEST_PACED_BPM = 170, 130
_FLUTTER_ALONE, FLUTTER_PERIODICITY = 0.78, 0.6
"""The periodicity that is flutter by itself, and that which tells it from fibrillation."""
_REGULAR = 0.025
_TWO_TO_ONE_BPM = (125, 170)
_REVERSED = 0.85


def looks_paced(ecg: RestingEcg) -> bool:
    """Whether the QRS is that of the right ventricular apex, for a record that shows no spikes."""
    return bool(
        ecg["qrs_ms"] >= _PACED_QRS_MS
        and not ecg["pr_ms"] > 0
        and 60_000 / ecg["rr_ms"] < _FASTEST_PACED_BPM
        and (ecg("r_amplitude", "II aVF V4 V5 V6") < ecg("qrs_depth", "II aVF V4 V5 V6")).all()
    )


def atrial_rhythm(ecg: RestingEcg) -> str:
    """`fibrillation`, `flutter`, `sinus` or `other`; empty if it cannot be judged."""
    chance, periodicity = probability("atrial", ecg), ecg["atrial_periodicity"]
    if not ecg["conducted"] or not chance >= 0:
        return ""
    if ecg["atrial_paced_beats"]:
        return "other"
    if periodicity >= (FLUTTER_PERIODICITY if chance >= 0.5 else _FLUTTER_ALONE):
        return "flutter"
    if chance >= 0.5 and ecg["irregularity"] >= _REGULAR:
        return "fibrillation"
    if chance >= 0.5 and _TWO_TO_ONE_BPM[0] <= 60_000 / ecg["rr_ms"] <= _TWO_TO_ONE_BPM[1]:
        return "flutter"
    return "sinus" if ecg.one("p_amplitude", "II") > 0 else "other"


def are_arms_reversed(ecg: RestingEcg) -> bool:
    """Dextrocardia inverts lead I too, but its chest leads fade and stay negative toward V6."""
    heights = ecg("qrs_amplitude", "V1 V2 V6")
    r_to_s = ecg("r_amplitude", "V5 V6") / (ecg("qrs_depth", "V5 V6") + 1e-30)
    is_mirrored = (r_to_s < 0.5).all() or (r_to_s[1] < 1 and heights[2] < 0.6 * heights[:2].max())
    return probability("reversal", ecg) >= _REVERSED and not (is_mirrored or ecg["paced"])
