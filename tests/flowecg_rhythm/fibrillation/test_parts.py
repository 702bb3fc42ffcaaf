import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowecg_rhythm.fibrillation.intervals import HISTORY, NETWORK, interval_features
from flowecg_rhythm.fibrillation.network import window_totals
from flowecg_rhythm.fibrillation.p_waves import beat_rows, p_wave_features
from flowecg_rhythm.fibrillation.streaming import Hysteresis
from flowecg_rhythm.fibrillation.waveform import evenness


@given(st.lists(st.sampled_from([-2.0, 0.0, 0.8, 2.0, np.nan]), max_size=12), st.integers(0, 12))
def test_hysteresis_is_that_of_a_plain_loop(values, cut):
    expected, age, drops = [], 0, [0.0, 0.5, 2.0]
    for value in values:
        holds = value >= 1 - drops[min(age, 3) - 1] if age else value > 1
        age = age + 1 if holds else 0
        expected.append(holds)
    hysteresis, array = Hysteresis(0.73, drops), np.array(values)
    assert [*hysteresis.follow(array[:cut]), *hysteresis.follow(array[cut:])] == expected


def test_the_network_is_that_of_a_plain_loop():
    random, weights = np.random.default_rng(0), NETWORK.weights
    windows = np.sort(random.integers(0, 30, 60))
    embeddings = NETWORK.embed(random.normal(size=(60, len(weights["input"]))))
    margins = ((NETWORK.before, NETWORK.after), (0, 0))
    totals = np.pad(window_totals(embeddings, windows, 30), margins)
    for window, log_odds in enumerate(NETWORK.log_odds(totals)):
        hidden = weights["context_bias"].copy()
        for matrix, (first, last) in zip(weights["context"], NETWORK.ranges, strict=True):
            inside = embeddings[(windows >= window + first) & (windows <= window + last)]
            hidden += np.append(inside.sum(axis=0), len(inside)) / (len(inside) + 1) @ matrix
        expected = np.maximum(hidden, 0) @ weights["output"] + weights["output_bias"]
        assert log_odds == pytest.approx(expected)


@pytest.mark.parametrize("count", [3, 20, 50])
def test_interval_features_are_those_of_plain_numpy(count):
    rr_ms = np.random.default_rng(count).uniform(600, 900, count)
    padded = np.append(np.full(HISTORY, np.nan), rr_ms)
    features = interval_features(padded, np.zeros(len(padded)))[-1]
    earlier = np.log(padded[::-1][: HISTORY + 1] / 800)
    assert features[0] == pytest.approx(np.nanmean(earlier[:16]))
    expected = []
    for length in range(1, 5):
        runs = [
            np.abs(earlier[lag : lag + length] - earlier[:length]).max() for lag in range(1, 26)
        ]
        expected += [np.nanmin([1, *runs]) + 0.01, 1 + np.less(runs, 0.04).sum()]
    now, *past = (np.nan_to_num(-np.diff(earlier))[lag : lag + 16] for lag in range(4))
    energy, *energies = (each @ each + 0.0016 for each in (now, *past))
    sides = now + past[1]
    unexplained = sides @ sides - (sides @ past[0]) ** 2 / energies[0] + 0.0016
    expected += [energy, np.abs(now).mean() + 0.01, unexplained / energy]
    assert features[13:24] == pytest.approx(np.log(expected))
    assert features[24:] == pytest.approx(past @ now / np.sqrt(energy * np.array(energies)))


def test_atrial_slopes_are_those_of_plain_numpy():
    lead = np.random.default_rng(0).normal(size=3000)
    lead[1400], lead[2000:2600] = np.nan, 0.3
    rows, usable = beat_rows(lead, 1000.0, np.array([100, 700, 1500, 2500, 2990]), np.full(5, 400))
    assert usable.tolist() == [False, True, False, False, False]
    means = lead[330:770].reshape(22, 20).mean(axis=1)
    slopes = ((means[2:] - means[:-2]) / np.ptp(means[-7:])).clip(-1, 1)
    slopes[:14] -= slopes[:14].mean()
    assert rows[0] == pytest.approx([*slopes, *np.log([np.ptp(means[-7:]), 0.5])])


@pytest.mark.parametrize("known", [2, 12])
def test_p_wave_features_are_those_of_plain_numpy(known):
    def size(slopes):
        return np.sqrt(np.mean(slopes**2) + 0.003**2)

    def cosine(one, other):
        return np.mean(one * other) / (size(one) * size(other))

    rows = np.random.default_rng(known).normal(0.05, 0.1, (13, 22))
    rows[: 12 - known] = np.nan
    own, usual = rows[-1], np.nanmean(rows[:-1], axis=0)
    rest, expected = own - usual, [own[21], np.log1p(known)]
    for part in (slice(6, 14), slice(7)):
        expected += [cosine(own[part], other[part]) for other in (usual, rows[-2], rows[-3])]
        expected += [np.log(size(usual[part])), np.log(size(rest[part]))]
    shape = usual[:14] / size(usual[:14])
    expected += [*np.abs(shape), *shape * own[:14] / size(own[:14])]
    expected += [*np.log([size(rest[14:20]), abs(rest[20]) + 0.03])]
    expected += [*np.arcsinh(np.array([rest[21], own[21] - rows[-2, 21]]) / 0.04)]
    likeness = np.clip([cosine(own[6:14], each[6:14]) for each in rows[12 - known : 12]], 0, 1)
    expected += [likeness.max(), np.mean(likeness**4)]
    expected += [cosine(rest[lag:12], rest[: 12 - lag]) for lag in (1, 2, 4)]
    assert p_wave_features(rows)[0] == pytest.approx(expected)


def test_the_evenness_of_a_sinusoid_survives_lost_samples():
    lead = np.sin(2 * np.pi * 4.3 * np.arange(2500) / 250)
    lead[::200] = np.nan
    assert evenness(lead, 0, 250.0, 1, 7) == pytest.approx(8 / np.pi**2, abs=0.03)
