"""The detectors' own steps, and the shared ones, on made signals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import flowecg
from flowecg import InputError, NodeRef, PipelineError, Signal
from flowecg.testing import apply_node, synthetic_ecg
from flowecg_qrs.variants.peaks import Activity, PeakFinder, moving_mean
from flowecg_qrs.variants.refractory import refractory_period_ms

FS = 500
NODES = ["qrs.refractory", "qrs.refractory_fixed", "qrs.slope", "qrs.pan_tompkins", "qrs.hamilton"]
DETECTORS = [*NODES, "qrs.etri_bilateral", "qrs.etri_inflection"]


def pulses(times_s, heights=1.0, widths_s=0.011, fs=FS):
    t = np.arange(round((max(times_s) + 0.5) * fs))[:, None] / fs
    waves = heights * np.exp(-0.5 * ((t - times_s) / widths_s) ** 2)
    return waves.sum(axis=1) + np.random.default_rng(0).normal(0, 0.005, len(t))


def found_s(name, lead, fs=FS, **settings):
    return apply_node(name, settings, signal=Signal(lead, fs))["time_s"]


@given(st.integers(0, 1000), st.integers(1, 40))
def test_moving_mean_is_a_centred_mean(seed, half):
    values = np.random.default_rng(seed).random(200)
    expected = sliding_window_view(values, 2 * half + 1).mean(axis=1)
    np.testing.assert_allclose(moving_mean(values, half)[half:-half], expected)


@given(st.integers(0, 1000))
def test_peak_table_matches_a_plain_version(seed):
    ecg = np.convolve(np.random.default_rng(seed).normal(size=400), np.ones(5), "same")
    peaks = PeakFinder(Activity(np.abs), 10.0).push([Signal(ecg, 100)], last=True)
    peaks = peaks[(peaks["sample"] >= 20) & (peaks["sample"] < 380)]
    at = [i for i in range(20, 380) if np.argmax(np.abs(ecg[i - 3 : i + 4])) == 3]
    assert peaks["sample"].tolist() == at
    assert peaks["top"].tolist() == [i - 8 + np.argmax(ecg[i - 8 : i + 9]) for i in at]
    slopes = [np.abs(np.diff(ecg[i - 9 : i + 9])).max() / 10 for i in at]
    np.testing.assert_allclose(peaks["slope"], slopes)


def test_sharpness_is_the_slope_of_both_flanks_at_half_height():
    triangle = np.interp(np.arange(1000), [480, 500, 540], [0, 2, 0])
    peak = PeakFinder(Activity(np.abs, flank_depth=0.5), 1.0).push(
        [Signal(triangle, 1000)], last=True
    )[0]
    assert peak["sharpness"] == pytest.approx(2 / 20 + 2 / 40)


def test_period_changes_by_an_eighth_of_a_percent_per_percent():
    assert refractory_period_ms(300.0, 1.08, 1.0, 0.125) == pytest.approx(297)
    assert refractory_period_ms(300.0, 0.92, 0.92, 0.125) == pytest.approx(306)


def test_period_adapts_to_the_candidate():
    """A higher peak 330 ms on replaces a weak candidate, but not a strong one."""
    times_s = np.r_[np.arange(1, 9) * 0.95, 8.55, 8.88, 9.8]
    for height, period_gain, is_kept in [(0.6, 0.125, False), (1.5, 0.125, True), (1.5, 0, False)]:
        lead = pulses(times_s, np.r_[np.ones(8), height, 1.8, 1])
        found = found_s("qrs.refractory", lead, period_gain=period_gain)
        np.testing.assert_allclose(found, times_s if is_kept else np.delete(times_s, 8), atol=0.003)


def test_candidate_fraction_is_set_through_the_pipeline():
    lead = pulses(np.arange(1, 13) * 0.8, np.where(np.arange(12) == 6, 0.25, 1))
    for overrides, count in [({}, 12), ({"detect.candidate_fraction": 0.3}, 11)]:
        assert len(flowecg.run("refractory", lead, fs=FS, overrides=overrides)["beats"]) == count


@pytest.mark.parametrize(
    ("name", "height"),
    [("qrs.pan_tompkins", 0.42), ("qrs.hamilton", 0.24), ("qrs.refractory_fixed", 0.25)],
)
def test_search_back_takes_a_small_beat_only_if_the_rhythm_needs_it(name, height):
    times_s = np.arange(1, 13) * 0.9
    lead = pulses(np.r_[times_s, 8.6], np.r_[np.where(np.arange(12) == 5, height, 1), height])
    np.testing.assert_allclose(found_s(name, lead), times_s, atol=0.003)


@pytest.mark.parametrize("name", DETECTORS)
def test_relearning_is_what_follows_a_drop_in_gain(name):
    times_s = np.arange(1, 21) * 0.8
    lead = pulses(times_s) * np.where(np.arange(round(16.5 * FS)) < 8.4 * FS, 1, 1 / 9)
    np.testing.assert_allclose(found_s(name, lead), times_s, atol=0.003)
    assert len(found_s(name, lead, relearn=False)) == 10


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize(
    "intervals_s",
    [[2.0] * 8, [0.24] * 40, [0.8] * 6 + [12] + [0.8] * 4],
    ids=["30 bpm", "250 bpm", "long pause"],
)
def test_rhythms_are_followed_from_the_first_beat(name, intervals_s):
    times_s = 0.06 + np.cumsum([0, *intervals_s])
    np.testing.assert_allclose(found_s(name, pulses(times_s)), times_s, atol=0.003)


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("step_mv", [0.9, 500])
def test_step_at_the_start_is_not_learnt_as_a_beat(name, step_mv):
    signal, beats = synthetic_ecg(12, FS)
    found = found_s(name, np.r_[np.zeros(2 * FS), signal.lead() + step_mv]) - 2
    np.testing.assert_allclose(found[found > 1], beats["time_s"][1:], atol=0.005)


@pytest.mark.parametrize("name", DETECTORS)
def test_tall_t_waves_are_no_beats_from_the_first_on(name):
    times_s = 0.4 + np.arange(10) * 0.9
    lead = pulses(np.r_[times_s, times_s + 0.25], *np.repeat([[0.8, 1.1], [0.011, 0.05]], 10, 1))
    np.testing.assert_allclose(found_s(name, lead), times_s, atol=0.003)


@pytest.mark.parametrize("name", DETECTORS)
def test_p_wave_before_a_late_first_beat_is_not_learnt(name):
    times_s = 1.52 + np.arange(5) * 1.9
    lead = pulses(np.r_[times_s, times_s - 0.34], *np.repeat([[1, 0.15], [0.011, 0.02]], 5, 1))
    np.testing.assert_allclose(found_s(name, lead), times_s, atol=0.003)


@pytest.mark.parametrize("name", DETECTORS)
def test_polarity_and_unit_change_no_mark(name):
    lead = synthetic_ecg(8, FS)[0].lead()
    for changed in (-lead, 200 * lead + 30_000, lead / 1000):
        np.testing.assert_array_equal(found_s(name, changed), found_s(name, lead))


@pytest.mark.parametrize("name", DETECTORS)
def test_hum_makes_no_beat_at_the_ends(name):
    signal, beats = synthetic_ecg(6, FS)
    for phase in range(3):
        hum = np.sin(2 * np.pi * 50 * np.arange(len(signal)) / FS + phase)
        np.testing.assert_allclose(found_s(name, signal.lead() + hum), beats["time_s"], atol=0.005)


@pytest.mark.parametrize("name", DETECTORS)
def test_mark_does_not_hop_between_r_and_s_of_like_size(name):
    times_s = np.arange(1, 21) * 0.8
    s_waves = np.resize([-0.7, -0.7, -1.1], 20)
    lead = pulses(np.r_[times_s, times_s + 0.04], np.r_[np.ones(20), s_waves])
    np.testing.assert_allclose(found_s(name, lead), times_s, atol=0.005)


@pytest.mark.parametrize("name", DETECTORS)
def test_beats_are_final_within_two_seconds(name):
    assert NodeRef(use=name).lookahead_s <= 2


@pytest.mark.parametrize("name", DETECTORS)
def test_mouse(name):
    times_s = np.arange(1, 31) * 0.1
    picker = {"picker.max_rate_bpm": 1000}
    settings = {
        "qrs.etri_bilateral": {"lowpass_hz": 80, "background.window_ms": 30, **picker},
        "qrs.etri_inflection": {"lowpass_hz": 80, "highpass_hz": 25, **picker},
    }.get(name, {"max_rate_bpm": 1000})
    lead = pulses(times_s, widths_s=0.002, fs=2000)[:6100]
    found = found_s(name, lead, 2000, **settings)
    np.testing.assert_allclose(found, times_s, atol=0.001)


def test_etri_parts_recombine_and_the_sum_can_be_switched_off():
    signal, beats = synthetic_ecg(12, FS)
    settings = {"background.use": "background.inflection", "window_ms": 0}
    found = found_s("qrs.etri_bilateral", signal.lead(), **settings)
    np.testing.assert_allclose(found, beats["time_s"], atol=0.005)


def test_bad_input_names_its_mend():
    two_leads, _ = synthetic_ecg(3, FS, ("I", "II"))
    with pytest.raises(InputError, match=r"use qrs\.vote"):
        apply_node("qrs.etri_bilateral", {"channel": "all"}, signal=two_leads)
    with pytest.raises(InputError, match="needs 134 Hz"):
        found_s("qrs.slope", np.zeros(100), 100, max_rate_bpm=1000)
    with pytest.raises(PipelineError, match="must not exceed"):
        found_s("qrs.refractory", np.zeros(100), shortest_period_ms=500)
