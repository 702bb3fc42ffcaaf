import numpy as np
import pytest

from flowecg import BeatLog, InputError, Signal
from flowecg.testing import apply_node
from flowecg_morphology.waves.grid import POINTS

AS_PUBLISHED = {"tie_fraction": 0, "min_height": 0, "either_polarity": False, "r_reach_ms": 0}
# Straight lines between corners, in samples from R at 200 Hz, where a step is one sample.
CORNERS = [(-60, 0.05), (-44, 0), (-34, 0.2), (-24, 0), (-10, 0.03), (-5, -0.2), (0, 1)]
CORNERS += [(6, -0.3), (12, 0.03), (26, 0), (48, 0.4), (66, 0), (90, 0.05)]


def run(name, signal, beats, fs, settings=None, **inputs):
    beats = BeatLog(fs).emit(beats, len(signal))
    table = apply_node(name, settings, signal=Signal(signal, fs), beats=beats, **inputs)
    return np.column_stack([table[point] - table["sample"] for point in POINTS])


def first(signal, start, direction, steps_before, steps_after, sign):
    """The design's rule as it is written: `sign` is 1 for a peak and -1 for a valley."""
    at = start + direction
    while not (
        (sign * np.diff(signal[at - steps_before : at + 1]) >= 0).all()
        and (sign * np.diff(signal[at : at + steps_after + 1]) <= 0).all()
    ):
        at += direction
    return at


def plain_points(signal, background, r, n=5, m=10, outer=1, inner=3):
    q, s = first(signal, r, -1, 1, 1, -1), first(signal, r, 1, 1, 1, -1)
    onset, end = first(signal, q, -1, 1, 1, 1), first(signal, s, 1, 1, 1, 1)
    p, t = first(background, onset, -1, n, n, 1), first(background, end, 1, m, m, 1)
    p_on, p_off = first(signal, p, -1, 1, 1, -1), first(signal, p, 1, 1, 1, -1)
    t_on, t_off = first(signal, t, -1, outer, inner, -1), first(signal, t, 1, inner, outer, -1)
    return np.array([p_on, p, p_off, onset, q, r, s, end, t_on, t, t_off]) - r


def corners(noise_seed):
    """A beat of straight lines with noise that grows with the seed, and its background."""
    clean = np.interp(np.arange(-200, 200), *zip(*CORNERS, strict=True))
    signal = clean + np.random.default_rng(noise_seed).normal(0, 0.001 * noise_seed, len(clean))
    background = np.where(np.abs(np.arange(-200, 200) - 1) < 25, 0, clean)
    background[176:226] = np.linspace(0, 1e-3, 50) * (-1) ** np.arange(50)
    return signal, background


LITERAL = [("points.etri_published", {}), ("points.etri", AS_PUBLISHED)]


@pytest.mark.parametrize(("name", "settings"), LITERAL)
@pytest.mark.parametrize("seed", range(8))
def test_follows_the_published_rules(name, settings, seed):
    signal, background = corners(seed)
    found = run(name, signal, [200], 200, settings, background=Signal(background, 200))
    np.testing.assert_array_equal(found[0], plain_points(signal, background, 200))
    if not seed:
        assert found[0].tolist() == [at for at, _ in CORNERS[1:-1]]


@pytest.mark.parametrize(("name", "settings"), LITERAL)
@pytest.mark.parametrize("lengths", [(2, 10, 1, 3), (5, 2, 1, 3), (5, 10, 2, 3), (5, 10, 1, 6)])
def test_each_walk_length_is_a_setting(name, settings, lengths):
    signal, background = corners(0)
    # Short turns that only some lengths accept: before P and T, and on T's falling side.
    background[171:176] = background[229:234] = [0, 0.01, 0.02, 0.01, 0]
    signal[254] = signal[252]
    names = ("p_steps", "t_steps", "t_outer_steps", "t_inner_steps")
    settings = settings | dict(zip(names, lengths, strict=True))
    found = run(name, signal, [200], 200, settings, background=Signal(background, 200))
    expected = plain_points(signal, background, 200, *lengths)
    np.testing.assert_array_equal(found[0], expected)
    assert expected.tolist() != plain_points(signal, background, 200).tolist()


def test_a_published_walk_ends_at_a_gap():
    signal, background = corners(0)
    signal[180] = np.nan
    found = run("points.etri_published", signal, [200], 200, background=Signal(background, 200))
    assert np.isnan(found[0]).tolist() == [True] * 3 + [False] * 8


@pytest.mark.parametrize("name", ["waves.etri", "waves.etri_inflection"])
@pytest.mark.parametrize(("fs", "gain"), [(125, 1), (500, 1000), (2000, 1)])
def test_finds_all_eleven_points(bells, name, fs, gain):
    signal, beats, truth = bells(fs)
    found = dict(zip(POINTS, run(name, signal * gain, beats, fs).T * 1000 / fs, strict=True))
    for point, expected_ms in (truth | {"q": -30, "r": 0, "s": 32}).items():
        np.testing.assert_allclose(found[point], expected_ms, atol=22, err_msg=point)


def test_mirrors_its_rules_for_a_negative_lead(bells):
    signal, beats, _ = bells()
    upright, inverted = (run("waves.etri", sign * signal, beats, 500) for sign in (1, -1))
    np.testing.assert_array_equal(inverted, upright)


def test_no_p_is_empty(bells):
    signal, beats, _ = bells(p=[])
    found = run("waves.etri", signal, beats, 500)
    assert np.isnan(found[:, :3]).all()
    assert not np.isnan(found[:, 3:]).any()


def test_a_background_of_other_channels_is_refused():
    with pytest.raises(InputError, match="rate and channels"):
        run("points.etri", np.zeros(99), [], 200, background=Signal(np.zeros((99, 2)), 200))
