"""The variance of each sensor, and which sensors pass the screen."""

import math
import statistics

import numpy as np

from flowecg import Indices, Samples, Signal, kernel
from flowecg_multisensor.high_pass import above

_OWN_NOISE_FLOOR = 1e-3
"""As a share of the side's mean variance. Own noise below it harms nothing."""


@kernel(read_only=["data"])
def _covariance(data: Samples) -> tuple[Samples, Indices]:
    """The sums of products of the columns, gaps left out, and each one's number of samples."""
    width = data.shape[1]
    products, counts = np.zeros((width, width)), np.zeros(width, np.int64)
    for first in range(width):
        for second in range(first + 1):
            total, count = 0.0, 0
            for row in range(len(data)):
                product = data[row, first] * data[row, second]
                if not math.isnan(product):
                    total, count = total + product, count + 1
            products[first, second] = products[second, first] = total
            counts[first] = count  # The last of these is the column with itself.
    return products, counts


def own_variances(covariance: Samples) -> Samples:
    """The part of each sensor's variance that the other sensors cannot explain."""
    floor = _OWN_NOISE_FLOOR * covariance.trace() / len(covariance) or 1.0
    return 1 / np.linalg.inv(covariance + floor * np.eye(len(covariance))).diagonal()


def sound_sensors(
    side: Signal, cutoff_hz: float, own_factor: float | None, allow_gaps: bool = True
) -> dict[str, float]:
    """The variance above the cutoff of each sensor with the fewest gaps and no noise of its own."""
    products, counts = _covariance(above(above(side.data, cutoff_hz, side.fs), cutoff_hz, side.fs))
    most = max(counts.tolist())
    if most < (1 if allow_gaps else len(side)):
        return {}
    kept = (counts == most).nonzero()[0]
    covariance = products[kept][:, kept] / most
    own = own_variances(covariance).tolist()
    limit = (own_factor or math.inf) * statistics.median_low(own)
    sensors = zip(kept.tolist(), covariance.diagonal().tolist(), own, strict=True)
    return {side.channels[index]: variance for index, variance, noise in sensors if noise < limit}


def passing(variances: dict[str, float], threshold: float, fewest: int) -> list[str]:
    """The sensors under the threshold, and the `fewest` quietest in any case."""
    quietest = sorted(variances, key=variances.__getitem__)[:fewest]
    return [name for name, each in variances.items() if each < threshold or name in quietest]
