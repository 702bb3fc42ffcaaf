"""The node `filter.morphological`."""

from pydantic import Field

from flowecg import NodeSettings, Samples, SlidingFilter
from flowecg_filters.windows import LONGEST_WINDOW_MS, half_width, morphological_pair


class MorphologicalFilter(SlidingFilter, name="filter.morphological"):
    """Removes spikes and noise with a morphological pair, an opening and a closing."""

    class Settings(NodeSettings):
        element_ms: float = Field(14.0, gt=0, le=LONGEST_WINDOW_MS)
        """The flat structuring element, of at least three samples. Narrower waves are removed."""

    @property
    def reach_s(self) -> float:
        return 2 * self.settings.element_ms / 1000

    def prepare(self, fs: float) -> int:
        self._half = half_width(self.settings.element_ms, fs)
        return 4 * self._half

    def apply(self, padded: Samples) -> Samples:
        return morphological_pair(padded, self._half)
