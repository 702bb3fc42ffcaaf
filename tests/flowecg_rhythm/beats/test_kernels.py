"""Each compiled loop beside a plain version of it."""

import numpy as np
import pytest

from flowecg_rhythm.beats import waveforms
from flowecg_rhythm.beats.clusters import SLOT, Clusters
from flowecg_rhythm.beats.products import part_products

random = np.random.default_rng(0)


@pytest.mark.parametrize("fs", [128.0, 1000.0])
def test_resampling_follows_a_slow_wave(fs):
    lead, grid = np.sin(2 * np.pi * np.arange(2 * fs) / fs), np.arange(-20, 20)
    waves = waveforms._resample(lead, fs, np.array([int(fs), 0]), np.array([0.4, 0]), grid)
    np.testing.assert_allclose(waves[0], np.sin(2 * np.pi * (grid / 100 + 0.4 / fs)), atol=5e-3)
    assert np.isnan(waves[1, :20]).all()


def test_spikes_are_fourth_differences():
    lead = random.normal(size=200)
    largest, mean = waveforms._spikes(lead, 125.0, np.array([100]))
    errors = np.abs(np.diff(lead, 4))[82:102] / 6
    np.testing.assert_allclose([largest[0], mean[0]], [errors.max(), errors.mean()], rtol=1e-5)


def test_products_of_parts():
    first, second = random.normal(size=(2, 5, 32)).astype("f")
    a, b = first[:, 2:6], second[:, 5:9]
    (products,) = part_products(first, second, np.array([[2, 5, 4]]))
    np.testing.assert_allclose(products, np.sum([a * a, b * b, a * b], axis=2), atol=1e-5)


def test_clusters_are_the_means_of_their_members():
    kinds = np.array([0, 1, 1, 0, 1, 1])
    rows = (random.normal(size=(2, 32))[kinds] + random.normal(0, 0.02, (6, 32))).astype("f")
    votes = np.where(kinds, 0.1, 1).astype("f")
    matches = Clusters(32, 12, 0.08, 0.005).update(rows, votes, 0, np.full(6, 6))
    means = np.array([rows[kinds == kind].mean(axis=0) for kind in (0, 1)])
    np.testing.assert_allclose(matches.own, means[kinds], atol=1e-5)
    np.testing.assert_allclose(matches.dominant, means[[0] * 6], atol=1e-5)
    assert matches.joined_counts.tolist() == [1, 1, 2, 2, 3, 4]


@pytest.mark.parametrize(("forgotten", "last_slot"), [(0.005, 1), (0.0, 0)])
def test_only_clusters_that_forget_give_up_their_rarest_slot(forgotten, last_slot):
    rows = np.eye(16, dtype="f")[[0, 0, 1, 2]]
    matches = Clusters(16, 2, 0.08, forgotten).update(rows, np.ones(4, "f"), 0, np.arange(1, 5))
    assert matches.own_tallies[:, SLOT].tolist() == [0, 0, 1, last_slot]
