"""The node `baseline.morphological`."""

from pydantic import Field

from flowecg import Samples
from flowecg_filters.nodes.filter.morphological import MorphologicalFilter
from flowecg_filters.windows import LONGEST_WINDOW_MS, trimmed


class MorphologicalBaseline(MorphologicalFilter, name="baseline.morphological"):
    """Removes the baseline found by a morphological pair, an opening and a closing."""

    class Settings(MorphologicalFilter.Settings):
        element_ms: float = Field(150.0, gt=0, le=LONGEST_WINDOW_MS)
        """The flat structuring element. Narrower waves stay; wider ones count as baseline."""

    def apply(self, padded: Samples) -> Samples:
        return trimmed(padded, self.reach) - super().apply(padded)
