import numpy as np

from flowecg import Quality
from flowecg.testing import check_node
from flowecg.testing.samples import beats_on


def uneven(signal, beats):
    """Inputs on which an episode opens: irregular beats, and a stretch that is unusable."""
    steps = np.random.default_rng(0).uniform(0.35, 1.0, len(beats) * 2) * signal.fs
    peaks = steps.cumsum().astype(np.int64)
    peaks = peaks[peaks < len(signal)]
    starts = np.arange(0, len(signal), round(3 * signal.fs))
    ends = np.append(starts[1:], len(signal))[: len(starts)]
    columns = {"start": starts, "end": ends, "usable": np.arange(len(starts)) % 9 != 4}
    return {
        "signal": signal,
        "beats": beats_on(signal, peaks[np.isfinite(signal.data[peaks, 0])]),
        "quality": Quality(columns, fs=signal.fs, until=len(signal)),
    }


def test_atrial_from_beats():
    check_node("rhythm.atrial_fibrillation", {"max_episode_s": 10}, rates_hz=(1000.0,))


def test_atrial_with_signal_and_quality():
    check_node(
        "rhythm.atrial_fibrillation",
        {"max_episode_s": 10},
        role="rule",
        channels=("I", "II"),
        inputs=uneven,
        rates_hz=(130.4,),
        duration_s=60,
    )


def test_ventricular():
    check_node("rhythm.ventricular_fibrillation", {"max_episode_s": 4}, rates_hz=(60.0, 130.4))
