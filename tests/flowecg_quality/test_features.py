"""The compiled features of a window against a plain version of them."""

import numpy as np
import pytest

from flowecg import notch_taps
from flowecg.testing import synthetic_ecg
from flowecg_quality.features import WindowBounds, mean_intervals_ms, measure

FS = 250.0


def excerpt(lead, at):
    sums = lead[at - 23 : at + 23].reshape(-1, 2).sum(axis=1)
    slopes = np.convolve(np.diff(sums), notch_taps(FS / 2, [50, 60]), "valid")
    slopes -= (sums[20] - sums[2]) / 18
    power = slopes @ slopes + 1e-4 * np.square(np.diff(sums[2:21])).sum()
    return slopes / np.sqrt(power), np.log(power)


def correlation(one, other):
    return max(*np.correlate(other, one[1:-1]), 0)


@pytest.mark.parametrize("noise_mv", [0.02, 0.3])
def test_features(noise_mv):
    signal, beats = synthetic_ecg(10.4, FS)
    lead = signal.lead() + noise_mv * np.random.default_rng(0).normal(size=len(signal))
    beats, intervals = beats["sample"], np.diff(beats["sample"])
    shapes, powers = map(np.array, zip(*(excerpt(lead, at) for at in beats), strict=True))
    probes = [excerpt(lead, at) for at in (beats[:-1] + beats[1:]) // 2]
    contrasts = np.clip(powers[1:] - [power for _, power in probes], -3, 8)
    echoes = [
        correlation(probe, shape) for (probe, _), shape in zip(probes, shapes[1:], strict=True)
    ]
    adjacent, best, size_gaps = [], [], []
    for beat, shape in enumerate(shapes):
        before = np.array([correlation(shape, shapes[beat - back]) for back in range(1, 5)])
        back = (before > 0.95).argmax() if before.max() > 0.95 else before.argmax()
        adjacent.append(before[0])
        best.append(before[back])
        size_gaps.append(abs(powers[beat] - powers[beat - 1 - back]))
    best = np.array(best)
    expected = [
        *np.mean([adjacent, best, 0.05 / (1.05 - best), best < 0.75], axis=1),
        *np.mean([abs(powers - np.roll(powers, 1)), size_gaps], axis=1),
        np.square(shapes[:, 5:13]).sum() / len(beats),
        *(contrasts.mean(), contrasts.min(), np.mean(echoes * (contrasts < 3)), 0),
        *(np.mean(contrasts < 1), 0, 0),
        np.sum(abs(np.diff(intervals)) / (intervals[1:] + intervals[:-1])) / len(intervals),
        *(intervals.max() / len(lead), intervals.max() / intervals.mean()),
        *(np.log(intervals.mean() / FS), 1, 1 / len(beats), 1),
    ]
    window = WindowBounds(*np.array([[0], [len(lead)], [0], [len(beats)]]))
    mean_ms = mean_intervals_ms(np.diff(beats, prepend=np.nan) * 1000 / FS, window)
    actual = measure(lead, FS, 1.0, beats, window, mean_ms, 1, np.arange(1))
    np.testing.assert_allclose(actual[0], expected, atol=1e-4)
