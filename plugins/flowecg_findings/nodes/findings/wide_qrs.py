"""The node `findings.wide_qrs`."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field, PositiveFloat

from flowecg import FindingKind
from flowecg_findings.shape_rule import ShapeRule
from flowecg_findings.windows import WindowRows

# The marks of a good delineator lie up to this far outside the active part, both ends together.
_FLAT_ENDS_MS = 20.0
_LEAST_AGREEMENT = 0.8


class WideQrs(ShapeRule, name="findings.wide_qrs"):
    """`wide_qrs`: the typical beats have a long QRS, and the signal bears that out."""

    kinds: Mapping[str, FindingKind] = {
        "wide_qrs": FindingKind("wide QRS", unit="ms", worst="highest")
    }

    class Settings(ShapeRule.Settings):
        qrs_ms: PositiveFloat | None = 120.0
        """A QRS this long or longer is `wide_qrs`; `null` turns the rule off."""
        borderline_ms: float = Field(15.0, ge=0)
        """Within this of the limit, the finding is "borderline", and only `possible`."""

    def test(self, windows: WindowRows) -> None:
        if (limit_ms := self.settings.qrs_ms) is None:
            return
        active_ms = np.fmax.reduce(windows.by_channel("qrs_active_ms"), axis=1)
        has_flat_ends, varies = active_ms < limit_ms, windows["qrs_agreement"] < _LEAST_AGREEMENT
        is_refuted = (active_ms < limit_ms - _FLAT_ENDS_MS) | (has_flat_ends & varies)
        qrs_ms = np.where(is_refuted, np.nan, windows["qrs_ms"])
        doubts = {
            "its ends are flat and may be marked too far out": has_flat_ends,
            "the width varies from beat to beat": varies,
        }
        evidence, borderline_ms = "QRS {:.0f} ms", self.settings.borderline_ms
        self.flag_beyond(
            "wide_qrs", windows, qrs_ms, ">=", limit_ms, evidence, borderline_ms, doubts
        )
