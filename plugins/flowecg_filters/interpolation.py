"""Band-limited interpolation with a table of windowed sincs."""

import math

import numpy as np

from flowecg import Indices, Samples, kernel, windowed_sinc

ZERO_CROSSINGS = 10
"""Of the sinc, on either side."""
_KAISER_BETA = 6.0
_PHASES = 256


def sinc_table(stretch: float, reach: int) -> Samples:
    """Taps for the samples from -`reach` to `reach`, a row for each fraction of a sample."""
    phases = math.ceil(_PHASES / stretch)
    fractions = np.arange(phases + 1)[:, None] / phases
    offsets = np.arange(-reach, reach + 1) - fractions
    return windowed_sinc(offsets, 0.5 / stretch, ZERO_CROSSINGS * stretch, _KAISER_BETA)


@kernel(read_only=["padded"])
def interpolate(padded: Samples, wholes: Indices, fractions: Samples, table: Samples) -> Samples:
    """The signal at each position; `wholes` count from the end of the padding."""
    result = np.empty(len(wholes))
    for index in range(len(wholes)):
        place = fractions[index] * (len(table) - 1)
        row = min(int(place), len(table) - 2)
        earlier, later, window = table[row], table[row + 1], padded[wholes[index] :]
        # Differences from the centre let a constant of any size pass exactly.
        centre, by_earlier, by_later = window[len(earlier) // 2], 0.0, 0.0
        for tap in range(len(earlier)):
            by_earlier += earlier[tap] * (window[tap] - centre)
            by_later += later[tap] * (window[tap] - centre)
        result[index] = centre + by_earlier + (place - row) * (by_later - by_earlier)
    return result
