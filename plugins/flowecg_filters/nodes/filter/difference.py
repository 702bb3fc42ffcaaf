"""The node `filter.difference`."""

from flowecg import Samples, SlidingFilter


class Difference(SlidingFilter, name="filter.difference"):
    """Each sample minus the one before it."""

    reach_s = 0.0

    def prepare(self, fs: float) -> int:
        return 1

    def apply(self, padded: Samples) -> Samples:
        return padded[1:-1] - padded[:-2]
