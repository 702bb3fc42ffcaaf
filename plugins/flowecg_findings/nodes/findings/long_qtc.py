"""The node `findings.long_qtc`."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from flowecg import FindingKind
from flowecg_findings.window_rule import WindowRule
from flowecg_findings.windows import WindowRows

_QTC_EXPONENTS = {"bazett": 1 / 2, "fridericia": 1 / 3}
_LEAST_QT_AGREEMENT = 0.8


class LongQtc(WindowRule, name="findings.long_qtc"):
    """`long_qtc`: the typical beats agree on a QT that, corrected for the rate, is long."""

    kinds: Mapping[str, FindingKind] = {
        "long_qtc": FindingKind("long QTc", unit="ms", worst="highest")
    }

    class Settings(WindowRule.Settings):
        qtc_ms: PositiveFloat | None = 480.0
        """A QTc this long or longer is `long_qtc`; `null` turns the rule off."""
        formula: Literal["fridericia", "bazett"] = "fridericia"
        """How QT is corrected for that rule."""

    def test(self, windows: WindowRows) -> None:
        formula = self.settings.formula
        qt_ms = np.where(windows["qt_agreement"] >= _LEAST_QT_AGREEMENT, windows["qt_ms"], np.nan)
        qtc_ms = qt_ms / (windows["rr_ms"] / 1000) ** _QTC_EXPONENTS[formula]
        evidence = f"QTc ({formula.title()}) {{:.0f}} ms"
        self.flag_beyond("long_qtc", windows, qtc_ms, ">=", self.settings.qtc_ms, evidence)
