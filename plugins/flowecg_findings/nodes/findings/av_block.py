"""The node `findings.av_block`."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field, PositiveFloat

from flowecg import Column, FindingKind
from flowecg_findings.shape_rule import ShapeRule
from flowecg_findings.windows import WindowRows

_LEAST_P_SHARE = 0.7
_LARGEST_PR_SPREAD_MS = 20.0


class AvBlock(ShapeRule, name="findings.av_block"):
    """`first_degree_av_block`: a long PR, with a P at a steady distance before most beats."""

    kinds: Mapping[str, FindingKind] = {
        "first_degree_av_block": FindingKind("first degree AV block", unit="ms", worst="highest")
    }

    class Settings(ShapeRule.Settings):
        pr_ms: PositiveFloat | None = 200.0
        """A longer PR is `first_degree_av_block`; `null` turns the rule off."""
        inclusive: bool = False
        """Whether a PR exactly at the limit counts too, as in the three-buffer patent."""
        borderline_ms: float = Field(20.0, ge=0)
        """Within this of the limit, the finding is "borderline", and only `possible`."""
        needs_steady_p: bool = True
        """Skip a window whose P waves may be those of fibrillation or flutter."""

    def can_look(self, windows: WindowRows) -> Column:
        return np.asarray(windows["pr_ms"] > 0)

    def test(self, windows: WindowRows) -> None:
        settings, pr_ms = self.settings, windows["pr_ms"]
        if settings.needs_steady_p:
            has_p = windows["p_share"] >= _LEAST_P_SHARE
            is_steady = windows["pr_spread_ms"] <= _LARGEST_PR_SPREAD_MS
            pr_ms = np.where(has_p & is_steady, pr_ms, np.nan)
        limit = ">=" if settings.inclusive else ">", settings.pr_ms
        self.flag_beyond(
            "first_degree_av_block", windows, pr_ms, *limit, "PR {:.0f} ms", settings.borderline_ms
        )
