"""Whether one lead can be read, second by second."""

import numpy as np

from flowecg import Indices, Samples, Signal, kernel
from flowecg_quality.seconds import Seconds, describe
from flowecg_quality.verdict import CLIPPED, FLAT, GAP, MOST_MISSING, NOISE, USABLE

LOWEST_FS_HZ = 50.0
MOST_NOISE = 0.8
_AT_RAIL = 0.1
_QUIET_SHARE, _QUIET_MV = 0.25, 0.05
_QRS_CONTRAST = 5.0


def noise_probability(seconds: Seconds) -> Samples:
    _, _, _, median, _, _, peak = seconds.features[:, 7:14].T
    bend, rail = seconds.features[:, 30], seconds.features[:, 62]
    return np.where((rail > 0.12) | ((peak - median < 1.0) & (bend - median > -1.0)), 0.9, 0.0)


class LeadReader:
    """Judges the seconds of one lead in order. Between calls it keeps only the size of the QRS."""

    def __init__(self, judges_noise: bool) -> None:
        self._judges_noise = judges_noise
        self._qrs_slope = np.zeros(1)

    def judge(self, signal: Signal, lead: int, first: int, count: int) -> tuple[Indices, Samples]:
        """Each second's index into `REASONS`, and its probability of heavy noise."""
        seconds = describe(signal.lead(lead), signal.start, signal.fs, first, count)
        noise = noise_probability(seconds) if self._judges_noise else np.zeros(count)
        if signal.unit == "mV":
            noise[seconds.span < _QUIET_MV] = 0
        slope, contrast = (each.astype(float) for each in (seconds.slope, seconds.contrast))
        _excuse_quiet(slope, contrast, self._qrs_slope, noise)
        faults = [seconds.missing > MOST_MISSING, seconds.is_flat, noise <= MOST_NOISE]
        verdicts = np.select(
            [*faults, seconds.constant > _AT_RAIL], [GAP, FLAT, USABLE, CLIPPED], NOISE
        )
        return verdicts, np.where(verdicts >= FLAT, 1.0, noise)


@kernel
def _excuse_quiet(slope: Samples, contrast: Samples, qrs_slope: Samples, noise: Samples) -> None:
    """Noise that is far smaller than the last QRS complexes is the baseline of a standstill."""
    for second in range(len(noise)):
        is_quiet, is_clean = slope[second] < _QUIET_SHARE * qrs_slope[0], noise[second] < 0.5
        if is_clean and contrast[second] > _QRS_CONTRAST and not is_quiet:
            step = min(slope[second], 2 * qrs_slope[0]) - qrs_slope[0]
            qrs_slope[0] += step / 8 if qrs_slope[0] else slope[second]
        if is_quiet:
            noise[second] = 0.0
