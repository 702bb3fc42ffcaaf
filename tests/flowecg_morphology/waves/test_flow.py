import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from flowecg import BeatLog, InputError, Signal, Templates
from flowecg.testing import apply_node, synthetic_ecg
from flowecg_morphology.waves.delineator import delineate, delineate_shapes
from flowecg_morphology.waves.grid import POINTS
from flowecg_morphology.waves.leads import global_marks

TOLERANCE_MS = {"p_peak": 8, "t_peak": 10, "t_on": 30, "t_off": 25}
SHAPES = {
    "usual": {},
    "noisy": {"noise": 0.02},
    "inverted T": {"t": [(0.25, -0.3, 0.045)]},
    "biphasic T": {"t": [(0.22, 0.2, 0.03), (0.3, -0.2, 0.03)]},
    "T taller than R": {"t": [(0.25, 1.5, 0.045)]},
    "long QT": {"bpm": 55, "t": [(0.48, 0.3, 0.05)]},
    "inverted P": {"p": [(-0.16, -0.12, 0.022)]},
    "long PR": {"bpm": 60, "p": [(-0.33, 0.15, 0.022)]},
    "QS": {"qrs": [(0, -1, 0.017)]},
    "wide": {
        "p": [(-0.2, 0.15, 0.022)],
        "qrs": [(0, 1, 0.025), (0.06, -0.4, 0.02)],
        "t": [(0.32, -0.4, 0.05)],
    },
    "140 bpm": {"bpm": 140, "p": [(-0.12, 0.15, 0.018)], "t": [(0.18, 0.3, 0.032)]},
    "35 bpm": {"bpm": 35, "t": [(0.36, 0.3, 0.055)]},
}


def offsets_ms(signal, beats, fs=500.0):
    marks = (delineate(signal, beats, fs) - beats[:, None]) * 1000 / fs
    return dict(zip(POINTS, marks.T, strict=True))


def assert_near(found, truth):
    for point, expected in truth.items():
        # The first beat has no context.
        np.testing.assert_allclose(
            found[point][1:], expected, atol=TOLERANCE_MS.get(point, 18), err_msg=point
        )


def assert_in_order(marks):
    assert not (marks < np.fmax.accumulate(marks, axis=-1)).any()


@pytest.mark.parametrize("shape", SHAPES)
def test_finds_synthetic_waves(bells, shape):
    signal, beats, truth = bells(**SHAPES[shape])
    assert_near(offsets_ms(signal, beats), truth)


@pytest.mark.parametrize("fs", [100, 125, 130.4, 250, 360, 1000, 2000])
def test_any_rate(bells, fs):
    signal, beats, truth = bells(fs)
    assert_near(offsets_ms(signal, beats, fs), truth)


@pytest.mark.parametrize("mains_hz", [49.9, 60.05])
def test_hum_and_wander(bells, mains_hz):
    signal, beats, truth = bells()
    angle = 2 * np.pi * np.arange(len(signal)) / 500
    assert_near(
        offsets_ms(signal + 0.2 * np.sin(mains_hz * angle) + 0.3 * np.sin(angle / 4), beats), truth
    )


@pytest.mark.parametrize("late_ms", [-30, 30, 50])
def test_follows_a_detector_that_marks_off_the_peak(bells, late_ms):
    signal, beats, truth = bells()
    found = offsets_ms(signal, beats + late_ms // 2)
    assert_near(found, {point: at - late_ms for point, at in (truth | {"r": 0}).items()})


@pytest.mark.parametrize(("gain", "offset"), [(1e-3, 0), (4096, 8e6), (-1, 0)])
def test_scale_offset_and_sign_do_not_matter(bells, gain, offset):
    signal, beats, _ = bells(noise=0.01)
    plain, scaled = offsets_ms(signal, beats), offsets_ms(signal * gain + offset, beats)
    for point in set(POINTS) - set("qrs" if gain < 0 else ""):
        np.testing.assert_allclose(scaled[point], plain[point], atol=2)


@pytest.mark.parametrize(
    ("qrs", "expected_ms"),
    [
        ([(-0.03, -0.2, 0.007), (0, 1, 0.008), (0.03, -0.3, 0.007)], [-30, 0, 30]),
        ([(0, 1, 0.015)], [np.nan, 0, np.nan]),
        ([(-0.036, 0.2, 0.007), (0, -1, 0.01)], [np.nan, -36, 0]),
        ([(0, -1, 0.015)], [0, np.nan, np.nan]),
    ],
    ids=["qRs", "R", "rS", "QS"],
)
def test_deflections_have_their_clinical_names(bells, qrs, expected_ms):
    found = offsets_ms(*bells(qrs=qrs)[:2])
    np.testing.assert_array_equal([found[point][3] for point in "qrs"], expected_ms)


@pytest.mark.parametrize(("wave", "point"), [("p", "p_peak"), ("t", "t_off")])
def test_an_absent_wave_is_empty(bells, wave, point):
    found = offsets_ms(*bells(noise=0.005, **{wave: []})[:2])
    assert np.isnan(found[point][1:]).all()
    assert not np.isnan(found["qrs_on"]).any()


def test_waves_past_an_edge_or_a_gap_are_empty(bells):
    signal, beats, _ = bells()
    signal[: beats[0] - 50] = signal[beats[4] + 150 : beats[5] + 10] = np.nan
    found = offsets_ms(signal[: beats[-1] + 60], beats)
    empty = {point: np.flatnonzero(np.isnan(found[point])).tolist() for point in POINTS}
    assert empty["p_on"] == empty["p_peak"] == [0, 5]
    assert empty["qrs_on"] == empty["qrs_off"] == [5]
    assert empty["t_off"] == [4, 5, len(beats) - 1]


def test_a_dead_lead_has_rows_without_marks(bells):
    signal, beats, _ = bells()
    hiss = np.random.default_rng(1).normal(0, 0.01, len(signal))
    marks = delineate(np.column_stack([signal, np.full_like(signal, 3.3), hiss]), beats, 500)
    assert not np.isnan(marks[:, 0]).any()
    assert np.isnan(marks[:, 1:]).all()


@given(
    beats=st.lists(st.integers(0, 1499), unique=True, max_size=25).map(sorted),
    fs=st.sampled_from([100.0, 250.0, 512.5]),
    seed=st.integers(0, 99),
    name=st.sampled_from(["waves.flow", "waves.etri"]),
)
@example(beats=[325, 326], fs=250.0, seed=68, name="waves.flow")
def test_any_beats_give_ordered_marks_on_real_samples(beats, fs, seed, name):
    random = np.random.default_rng(seed)
    data = synthetic_ecg(15, fs, ("a", "b", "c"), seed)[0].data[:1500].copy()
    data += random.normal(0, 0.02, data.shape).cumsum(axis=0)
    data[random.integers(0, 1500, 4), 1] = np.nan
    settings = {"global_marks": True} if name == "waves.flow" else {}
    inputs = {"signal": Signal(data, fs), "beats": BeatLog(fs).emit(beats, 1500)}
    table = apply_node(name, settings, **inputs)
    channels = ["0", "1", "2", "global"][: 3 + len(settings)]
    assert list(table) == ["sample", "channel", *POINTS]
    assert table["sample"].tolist() == np.repeat(beats, len(channels)).tolist()
    assert table["channel"].tolist() == channels * len(beats)
    marks = np.column_stack([table[point] for point in POINTS])
    assert_in_order(marks)
    assert not ((marks < 0) | (marks >= 1500)).any()
    gappy = marks[1 :: len(channels)]
    assert np.isfinite(data[gappy[~np.isnan(gappy)].astype(int), 1]).all()


def test_the_node_agrees_with_the_function():
    signal, beats = synthetic_ecg(60, 360, ("I", "II"))
    table = apply_node("waves.flow", chunk=777, signal=signal, beats=beats)
    expected = delineate(signal.data, beats["sample"], 360).reshape(-1, len(POINTS))
    np.testing.assert_array_equal(np.column_stack([table[point] for point in POINTS]), expected)


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match="64 Hz"):
        delineate(np.zeros(640), [100], 64)


@pytest.mark.parametrize("delineator", [None, "waves.flow", "waves.etri"])
def test_templates_give_marks_around_their_sample(bells, delineator):
    signal, beats, truth = bells()
    waveform = np.full((3, 700), np.nan)
    waveform[0, 100:500] = waveform[1, :400] = signal[beats[3] - 150 : beats[3] + 250]
    columns = {"sample": [9000] * 3, "channel": list("abc"), "count": [8] * 3}
    columns |= {"r_index": [250, 150, 150], "waveform": waveform}
    templates = Templates(columns, fs=500, until=9999)
    table = apply_node("templates.waves", {"delineator": delineator}, templates=templates)
    assert table["channel"].tolist() == list("abc")
    for point, expected_ms in truth.items():
        found_ms = (table[point] - 9000) * 2
        assert (
            found_ms[0] == found_ms[1] == pytest.approx(expected_ms, abs=30 if delineator else 20)
        )
        assert np.isnan(found_ms[2])


def test_templates_of_a_resampled_signal_are_read_at_their_own_rate(bells):
    signal, beats, truth = bells(250.0)
    columns = {"sample": [4500], "channel": ["a"], "count": [8], "r_index": [75]}
    columns["waveform"] = signal[None, beats[3] - 75 : beats[3] + 125]
    templates = Templates(columns, fs=250, until=5000).at_rate(1000)
    table = apply_node("templates.waves", templates=templates)
    assert table["t_peak"][0] - 18_000 == pytest.approx(truth["t_peak"], abs=10)


def test_shapes_do_not_see_each_other(bells):
    signal, beats, _ = bells(noise=0.02)
    shapes = signal[beats[:, None] + np.arange(-130, 200)]
    alone = [delineate_shapes(shape[None], 130, 500)[0] for shape in shapes]
    np.testing.assert_array_equal(delineate_shapes(shapes, 130, 500), alone)


def test_global_marks_span_the_leads_but_ignore_a_stray_one():
    usual = np.array([-200, -150, -100, -40, -25, 0, 25, 50, 150, 250, 350.0])
    marks = usual + np.array([-9, -6, -3, 0, 0, 3, 6, 9, -90, np.nan])[None, :, None]
    found = dict(zip(POINTS, global_marks(marks, 1000)[0] - usual, strict=True))
    assert [found[point] for point in ("p_on", "qrs_on")] == [-6, -6]
    assert [found[point] for point in ("p_off", "qrs_off", "t_off")] == [6, 6, 6]
    marks[:, 3:, :3] = np.nan
    assert np.isnan(global_marks(marks, 1000)[0, :3]).all()
