"""Each compiled loop beside a plain version of it."""

import numpy as np
import pytest

from flowecg_rhythm.beats import intervals, shapes, waveforms
from flowecg_rhythm.beats.clusters import Clusters
from flowecg_rhythm.beats.features import FeatureStream

random = np.random.default_rng(0)


def cut(lead, fs, marks):
    waves, measures = np.empty((len(marks), 72), "f"), np.zeros((6, len(marks)))
    waveforms._cut(lead, fs, np.array(marks), waveforms._taps(fs), waves, measures)
    return waveforms.Waveforms(waves, *measures)


@pytest.mark.parametrize("fs", [128.0, 1000.0])
def test_a_wave_is_found_beside_its_mark_and_resampled(fs):
    def wave(times_s):
        return np.exp(-0.5 * (times_s / 0.04) ** 2)

    lead = wave(np.arange(2 * fs) / fs - 1.02)
    found = cut(lead, fs, [int(fs), 0])
    assert found.centre_ms[0] == pytest.approx(20, abs=4)
    expected = wave(np.arange(-32, 40) / 100 + found.centre_ms[0] / 1000 - 0.02) - lead[int(fs)]
    np.testing.assert_allclose(found.coefficients[0], expected, atol=0.02)
    assert found.readable.tolist() == [1, 0]


def test_spikes_are_fourth_differences():
    lead = random.normal(size=200)
    found = cut(lead, 125.0, [100])
    errors = np.abs(np.diff(lead, 4))[82 + round(found.centre_ms[0] / 8) :][:20] / 6
    np.testing.assert_allclose([*found.spike, *found.roughness], [errors.max(), errors.mean()])


def test_an_interval_is_set_against_the_known_ones_before():
    rr_ms = random.choice([500.0, 640, 800, 810, 950, np.nan], 200)
    pauses = intervals.IntervalStream().describe(rr_ms)[:, intervals.PAUSE]
    for beat in range(30, 200):
        earlier = np.sort([each for each in rr_ms[: beat - 1] if each > 0][-8:])
        expected = np.nan_to_num(np.arcsinh(10 * np.log(rr_ms[beat] / earlier[4])))
        assert pauses[beat] == pytest.approx(expected, abs=1e-5)


def test_a_beat_is_compared_with_the_mean_of_the_conducted_ones(ecg):
    signal, beats = ecg("N" * 20 + "V")
    found = FeatureStream(signal.fs, 1).describe([signal.lead()], beats["sample"], beats["rr_ms"])
    usual, last = found.qrs[:20, 0].mean(axis=0), found.qrs[20, 0]
    correlation = usual @ last / np.linalg.norm(usual) / np.linalg.norm(last)
    assert found.rows[20, shapes.UNLIKE_DOMINANT] == pytest.approx(
        np.log(1.005 - correlation), 1e-4
    )


def test_clusters_are_the_means_of_their_members():
    kinds, clusters = np.array([0, 1, 1, 0, 1, 1]), Clusters.empty(32, 12, 0.08, 0.005)
    rows = random.normal(size=(2, 32))[kinds] + random.normal(0, 0.02, (6, 32))
    assert clusters.assign(rows, np.ones(6), 0.08).tolist() == kinds.tolist()
    np.testing.assert_allclose(clusters.means[:2], [rows[kinds == k].mean(axis=0) for k in (0, 1)])


@pytest.mark.parametrize(("forgotten", "last_slot"), [(0.005, 1), (0.0, -1)])
def test_only_clusters_that_forget_give_up_their_rarest_slot(forgotten, last_slot):
    slots = Clusters.empty(16, 2, 0.08, forgotten).assign(np.eye(16)[[0, 0, 1, 2]], np.ones(4), 0.4)
    assert slots.tolist() == [0, 0, 1, last_slot]
