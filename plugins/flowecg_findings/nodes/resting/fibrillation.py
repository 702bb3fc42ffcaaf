"""The node `resting.fibrillation`."""

from collections.abc import Mapping

from pydantic import Field

from flowecg import FindingKind, Flags
from flowecg_findings.resting.ecg import RestingEcg, RestingFigures
from flowecg_findings.resting.rule import RestingRule, said_by_model
from flowecg_findings.shape_rule import Said


class Fibrillation(RestingRule, name="resting.fibrillation"):
    """`atrial_fibrillation`: irregular intervals, and no P waves in most leads."""

    kinds: Mapping[str, FindingKind] = {
        "atrial_fibrillation": FindingKind(
            "atrial fibrillation or flutter", rank=40, unit="bpm", course="sudden", irregular=True
        )
    }
    reads_shape = False

    class Settings(RestingRule.Settings):
        join_s: float = Field(0.0, ge=0, le=3600)
        """An episode continues through a shorter lapse."""

    _judged_samples = _fibrillating_samples = 0

    def has_meaning(self, ecg: RestingEcg) -> bool:
        return bool(ecg["rhythm"])

    def process(self, windows: RestingFigures) -> Flags:  # type: ignore[override]
        flags = super().process(windows)
        if windows.last:  # In place of the figure of `rhythm.atrial_fibrillation`.
            share = self._fibrillating_samples / (self._judged_samples or 1)
            self.summarise(
                af_burden_percent=round(100 * share, 2) if self._judged_samples else None
            )
        return flags

    def judge(self, ecg: RestingEcg) -> Said | None:
        self._judged_samples += int(ecg["end"] - ecg["start"])
        if ecg["rhythm"] != "fibrillation":
            return None
        self._fibrillating_samples += int(ecg["end"] - ecg["start"])
        rate_bpm = 60_000 / ecg["rr_ms"]
        evidence = (
            f"intervals change by {ecg['irregularity']:.0%} at {rate_bpm:.0f} bpm; "
            f"P waves in {ecg['p_marked_share']:.0%} of the beats and leads"
        )
        return said_by_model(rate_bpm, evidence, ecg["atrial_probability"])
