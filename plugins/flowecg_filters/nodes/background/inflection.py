"""The node `background.inflection`."""

import math
from typing import Literal

from pydantic import Field

from flowecg import NodeSettings, Samples, SlidingFilter
from flowecg_filters.background import through_turns
from flowecg_filters.windows import trimmed


class Inflection(SlidingFilter, name="background.inflection"):
    """The ECG without its QRS, by straight lines between the points where the slope turns."""

    class Settings(NodeSettings):
        through: Literal["valleys", "peaks"] = "valleys"
        """Valleys, as published, cut off upward waves; peaks cut off downward ones."""
        longest_ms: float = Field(200.0, gt=0, le=5000)
        """The longest line. Between turns further apart, the background is the signal itself."""

    @property
    def reach_s(self) -> float:
        return self.settings.longest_ms / 1000

    def prepare(self, fs: float) -> int:
        return math.floor(self.reach_s * fs) + 1

    def apply(self, padded: Samples) -> Samples:
        sign = 1.0 if self.settings.through == "valleys" else -1.0
        return trimmed(through_turns(padded, sign, self.reach - 1), self.reach)
