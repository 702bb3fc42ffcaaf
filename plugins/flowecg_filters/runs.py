"""From flagged samples to intervals."""

from collections.abc import Iterator

import numpy as np

from flowecg import Indices


def intervals_of(flagged: Indices, join: int, longest: float) -> Iterator[tuple[int, int]]:
    """The start and end of each run among the `flagged` samples.

    A run continues over up to `join` samples without a flag, and is cut at `longest` samples.
    """
    run_ends = np.flatnonzero(np.diff(flagged, append=np.inf) > join + 1) + 1
    first = 0
    while first < len(flagged):
        end = run_ends[run_ends.searchsorted(first, "right")]
        if flagged[end - 1] - flagged[first] >= longest:
            end = flagged.searchsorted(flagged[first] + int(longest))
        yield int(flagged[first]), int(flagged[end - 1]) + 1
        first = end
