"""The node `findings.atypical_beats`."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from flowecg import FindingKind, Tally
from flowecg_findings.window_rule import WindowRule
from flowecg_findings.windows import WindowRows


class AtypicalBeats(WindowRule, name="findings.atypical_beats"):
    """`atypical_beats`: beats that differ from the template in most usable leads."""

    kinds: Mapping[str, FindingKind] = {
        "atypical_beats": FindingKind("atypical beats", unit="beats", worst="highest")
    }

    class Settings(WindowRule.Settings):
        min_beats: int | None = Field(1, ge=1)
        """So many in one window are `atypical_beats`; `null` turns the rule off."""

    def test(self, windows: WindowRows) -> None:
        if self.settings.min_beats is None:
            return
        holds = windows["atypical_beats"] >= self.settings.min_beats
        counts = np.column_stack([windows["atypical_beats"], windows["usable_beats"]])
        extent = windows["atypical_start"], windows["atypical_end"]
        self.episodes.update("atypical_beats", *extent, holds, counts, _counted, windows["sample"])


def _counted(tally: Tally) -> tuple[float, str]:
    atypical, usable = tally.totals.tolist()
    return atypical, f"{atypical:.0f} of {usable:.0f} beats differ from the template"
