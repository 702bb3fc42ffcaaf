"""The node `findings.long_qtc`."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat

from flowecg import Column, FindingKind
from flowecg_findings.shape_rule import ShapeRule
from flowecg_findings.windows import WindowRows

_QTC_EXPONENTS = {"bazett": 1 / 2, "fridericia": 1 / 3}
_LEAST_QT_AGREEMENT = 0.8
_WIDE_QRS_MS, _NORMAL_QRS_MS = 120.0, 100.0


class LongQtc(ShapeRule, name="findings.long_qtc"):
    """`long_qtc`: the typical beats agree on a QT that, corrected for the rate, is long."""

    kinds: Mapping[str, FindingKind] = {
        "long_qtc": FindingKind("long QTc", rank=54, unit="ms", worst="highest")
    }

    class Settings(ShapeRule.Settings):
        qtc_ms: PositiveFloat | None = 480.0
        """A QTc this long or longer is `long_qtc`; `null` turns the rule off."""
        formula: Literal["fridericia", "bazett"] = "fridericia"
        """How QT is corrected for that rule."""
        borderline_ms: float = Field(30.0, ge=0)
        """Within this of the limit, the finding is "borderline", and only `possible`."""

    def can_look(self, windows: WindowRows) -> Column:
        return np.asarray(windows["qt_ms"] > 0)

    def test(self, windows: WindowRows) -> None:
        formula, limit_ms = self.settings.formula, self.settings.qtc_ms
        if limit_ms is None:
            return
        qt_ms = np.where(windows["qt_agreement"] >= _LEAST_QT_AGREEMENT, windows["qt_ms"], np.nan)
        qtc_ms = qt_ms / (windows["rr_ms"] / 1000) ** _QTC_EXPONENTS[formula]
        evidence, borderline_ms = (
            f"QTc ({formula.title()}) {{:.0f}} ms",
            self.settings.borderline_ms,
        )
        is_wide = windows["qrs_ms"] >= _WIDE_QRS_MS
        narrowed_ms = qtc_ms - (windows["qrs_ms"] - _NORMAL_QRS_MS)
        doubts = {
            "the wide QRS may explain it": is_wide & (narrowed_ms <= limit_ms + borderline_ms),
            "without P waves the rate is a poor guide": np.isnan(windows["pr_ms"]),
        }
        self.flag_beyond(
            "long_qtc", windows, qtc_ms, ">=", limit_ms, evidence, borderline_ms, doubts
        )
