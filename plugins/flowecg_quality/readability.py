"""Whether one lead can be read, second by second."""

from pathlib import Path

import numpy as np

from flowecg import Indices, Perceptron, Samples, Signal, kernel
from flowecg_quality.features import Floats
from flowecg_quality.seconds import FRAMES, describe
from flowecg_quality.verdict import CLIPPED, FLAT, GAP, MOST_MISSING, NOISE, USABLE

WEIGHTS = Path(__file__).with_name("noise_weights.npz")
LOWEST_FS_HZ = 50.0
MOST_NOISE = 0.6
_AT_RAIL = 0.1
_QUIET_SHARE, _QUIET_MV = 0.25, 0.05
_QRS_CONTRAST = 5.0


class LeadReader:
    """Judges the seconds of one lead in order. Between calls it keeps only the size of the QRS."""

    def __init__(self, judges_noise: bool) -> None:
        self._judges_noise = judges_noise
        self._qrs_slope = np.zeros(1)

    def judge(self, signal: Signal, lead: int, first: int, count: int) -> tuple[Indices, Samples]:
        """Each second's index into `REASONS`, and its probability of heavy noise."""
        seconds = describe(signal.lead(lead), signal.start, signal.fs, first, count)
        noise = np.zeros(count)
        if self._judges_noise:
            log_odds = Perceptron.load(WEIGHTS, "noise.weights", "noise.bias")(seconds.features)
            noise[seconds.doubted] = (1 + np.tanh(log_odds / 2)) / 2
            noise[seconds.is_at_rail] = 1
        if signal.unit == "mV":
            noise[(seconds.span < _QUIET_MV) & (noise > MOST_NOISE)] = MOST_NOISE
        _excuse_quiet(np.ascontiguousarray(seconds.slopes), self._qrs_slope, noise)
        tests = [seconds.missing > MOST_MISSING, seconds.is_flat, noise <= MOST_NOISE]
        verdicts = np.select(
            [*tests, seconds.is_at_rail | (seconds.constant > _AT_RAIL)],
            [GAP, FLAT, USABLE, CLIPPED],
            NOISE,
        )
        return verdicts, np.where(verdicts >= FLAT, 1.0, noise)


@kernel
def _excuse_quiet(slopes: Floats, qrs_slope: Samples, noise: Samples) -> None:
    """Noise that is far smaller than the last QRS complexes is the baseline of a standstill."""
    for second in range(len(noise)):
        peak, median = slopes[second, FRAMES - 1], slopes[second, FRAMES // 2]
        if peak < _QUIET_SHARE * qrs_slope[0]:
            noise[second] = 0.0
        elif noise[second] < 0.5 and peak > _QRS_CONTRAST * median:
            step = min(peak, 2 * qrs_slope[0]) - qrs_slope[0]
            qrs_slope[0] += step / 8 if qrs_slope[0] else peak
