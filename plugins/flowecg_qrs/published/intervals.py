"""From QRS intervals to R."""

import numpy as np

from flowecg import Indices, Samples


def largest_in(lead: Samples, starts: Indices, ends: Indices) -> Indices:
    """Where `lead` is furthest from zero in each interval. A gap counts as zero."""
    size = np.fmax(np.abs(lead), 0.0)
    places = [start + size[start:end].argmax() for start, end in zip(starts, ends, strict=True)]
    return np.array(places, np.int64)
