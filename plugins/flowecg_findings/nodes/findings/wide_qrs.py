"""The node `findings.wide_qrs`."""

from collections.abc import Mapping

from pydantic import PositiveFloat

from flowecg import FindingKind
from flowecg_findings.window_rule import WindowRule
from flowecg_findings.windows import WindowRows


class WideQrs(WindowRule, name="findings.wide_qrs"):
    """`wide_qrs`: the typical beats have a long QRS."""

    kinds: Mapping[str, FindingKind] = {
        "wide_qrs": FindingKind("wide QRS", unit="ms", worst="highest")
    }

    class Settings(WindowRule.Settings):
        qrs_ms: PositiveFloat | None = 120.0
        """A QRS this long or longer is `wide_qrs`; `null` turns the rule off."""

    def test(self, windows: WindowRows) -> None:
        limit_ms = self.settings.qrs_ms
        self.flag_beyond("wide_qrs", windows, windows["qrs_ms"], ">=", limit_ms, "QRS {:.0f} ms")
