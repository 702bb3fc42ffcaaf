"""What `qrs.flow` promises beyond the cases that all detectors share."""

import numpy as np
import pytest

import flowecg
from flowecg import InputError, Signal
from flowecg.compare.scoring.beats import Reference, score_beats
from flowecg.testing import apply_node, synthetic_ecg

FS = 250.0
TIME_S = np.arange(int(120 * FS)) / FS


def white(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def find(lead, fs=FS):
    return apply_node("qrs.flow", signal=Signal(lead, fs))["sample"]


def wrong(found, peaks):
    score = score_beats(Reference(np.rint(peaks).astype(np.int64)), found, FS)
    return score.fp + score.fn


def pulses(times_s, width_s, heights=1.0, duration_s=60):
    offsets_s = TIME_S[: int(duration_s * FS), None] - times_s
    return (heights * np.exp(-0.5 * (offsets_s / width_s) ** 2)).sum(axis=1)


NO_HEART = {
    "white": white(len(TIME_S)),
    "brown": white(len(TIME_S)).cumsum(),
    "hum": np.sin(2 * np.pi * 50 * TIME_S),
    "drifting hum": np.sin(2 * np.pi * 59.9 * TIME_S) + 0.01 * white(len(TIME_S)),
    "pulse wave": np.sin(2 * np.pi * 1.2 * TIME_S),
    "ramp of counts": np.floor(1.1 * TIME_S),
    "flickering bit": 512.0 + (white(len(TIME_S)) > 2.6),
}


@pytest.mark.parametrize("name", NO_HEART)
def test_no_heart_gives_no_beats(name):
    assert len(find(NO_HEART[name])) == 0


@pytest.mark.parametrize("noise_mv", [0.005, 0.1, 1.0])
def test_beats_stop_when_the_electrode_falls_off_and_return_with_it(noise_mv):
    signal, beats = synthetic_ecg(30, FS)
    lead, peaks = signal.lead(), beats["sample"]
    found = find(np.concatenate([lead, noise_mv * white(2 * len(lead)), lead]))
    assert not ((found > 45 * FS) & (found < 89 * FS)).any()
    assert wrong(found[found > 89 * FS] - 3 * len(lead), peaks) <= 2


@pytest.mark.parametrize(("before_s", "after_s"), [(0.27, 1.2), (1.2, 0.27), (0.4, 2.0)])
def test_a_sudden_change_of_rate_and_shape_is_followed(before_s, after_s):
    before, after = np.arange(0.5, 20, before_s), np.arange(20.5, 59.5, after_s)
    lead = pulses(before, 0.01) - pulses(after, 0.02)
    assert wrong(find(lead + 0.02 * white(len(lead))), np.append(before, after) * FS) <= 2


def test_p_waves_of_a_complete_block_are_not_beats():
    times_s = np.arange(1.5, 59, 1.9)
    lead = pulses(times_s, 0.012) + pulses(np.arange(0.2, 60, 0.71), 0.022, 0.2)
    assert wrong(find(lead + 0.005 * white(len(lead))), times_s * FS) == 0


@pytest.mark.parametrize("p_height", [0.15, 0.3, 0.45])
def test_a_blocked_p_wave_is_not_a_beat_though_one_is_due(p_height):
    due_s = np.arange(0.6, 59, 0.8)
    times_s = due_s[np.arange(len(due_s)) % 5 != 4]
    lead = pulses(times_s, 0.01) + pulses(due_s - 0.17, 0.022, p_height)
    assert wrong(find(lead + 0.01 * white(len(lead))), times_s * FS) == 0


def test_a_run_of_wide_tachycardia_is_followed():
    sinus_s, run_s = np.arange(0.5, 20, 0.85), np.arange(20.6, 59.8, 0.32)
    lead = pulses(sinus_s, 0.01) - pulses(run_s, 0.03, 1.5) + pulses(run_s + 0.15, 0.035, 0.5)
    assert wrong(find(lead + 0.01 * white(len(lead))), np.append(sinus_s, run_s) * FS) <= 3


@pytest.mark.parametrize("size", [1e9, 1e20, 1e300])
def test_an_absurd_sample_does_not_poison_the_state(size):
    signal, beats = synthetic_ecg(30, FS)
    lead = signal.lead().copy()
    lead[2600] = size
    assert wrong(find(lead), beats["sample"]) <= 1


def test_marks_do_not_hop_between_r_and_s():
    times_s = np.arange(0.6, 59, 0.8)
    depths = 1.6 + 0.3 * np.sin(1.5 * times_s)
    lead = pulses(times_s, 0.01) - pulses(times_s + 0.04, 0.01, depths)
    assert np.ptp(find(lead + 0.005 * white(len(lead))) - times_s * FS) < 2


def test_hum_does_not_move_the_marks():
    signal, beats = synthetic_ecg(30, 1000.0)
    found = find(signal.lead() + np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 1000), 1000.0)
    assert np.abs(found - beats["sample"]).max() <= 2


def test_scattered_dropouts_cost_no_more_than_the_beats_they_hit():
    signal, beats = synthetic_ecg(60, FS)
    lead = np.where(white(len(signal)) > 2, np.nan, signal.lead())
    assert wrong(find(lead), beats["sample"]) == 0


@pytest.mark.parametrize("fs", [50.0, 99.0, 130.0, 360.0])
def test_every_beat_is_final_within_two_seconds(fs):
    signal, beats = synthetic_ecg(12, fs)
    lead, delays_s = signal.lead(), []
    with flowecg.stream("beats", fs=fs) as live:
        for end in range(2, len(lead), 2):
            delays_s.extend((end - live.push(lead[end - 2 : end])["beats"]["sample"]) / fs)
    assert len(delays_s) >= sum(beats["time_s"] < 9.9)
    assert max(delays_s) <= 2


def test_too_slow_a_rate_is_refused():
    with pytest.raises(InputError, match="needs 40 Hz"):
        find(np.zeros(100), 25.0)


SINUS_S = np.arange(0.6, 59.5, 0.85)


def sinus(heights=1.0, t_height=0.25, t_width_s=0.05, times_s=SINUS_S):
    lead = pulses(times_s, 0.011, heights) + pulses(times_s + 0.27, t_width_s, t_height * heights)
    return lead + pulses(times_s - 0.16, 0.022, 0.1 * heights) + 0.005 * white(len(lead))


MISLEADING = {
    "alternating height": sinus(np.resize([1, 0.35], len(SINUS_S))),
    "tall narrow T waves": sinus(t_height=1.5, t_width_s=0.03),
    "atrial pacing": sinus() - pulses(SINUS_S - 0.22, 0.004, 3) + pulses(SINUS_S - 0.21, 0.004, 1),
    "muscle noise": sinus() + 0.18 * white(int(60 * FS), 1),
}


@pytest.mark.parametrize("name", MISLEADING)
def test_every_beat_is_found_once(name):
    assert wrong(find(MISLEADING[name]), SINUS_S * FS) == 0


def test_small_normal_beats_between_tall_ventricular_ones():
    normal_s = np.arange(0.5, 59, 1.85)
    lead = sinus(0.15, times_s=normal_s) + pulses(normal_s + 0.55, 0.03, 1.8)
    found = find(lead - pulses(normal_s + 0.8, 0.06, 0.6))
    assert wrong(found, np.sort(np.append(normal_s, normal_s + 0.55)) * FS) <= 1


def test_narrow_complexes_at_250_bpm():
    assert np.abs(find(sinus(t_height=0.12), 3.5 * FS) - SINUS_S * FS).max() <= 2


def test_low_beats_after_a_saturated_start():
    time_s = TIME_S[: int(60 * FS)]
    lead = sinus() + 0.1 * white(len(time_s)) + 30 * np.exp(-np.abs(time_s - 8))
    found = find(np.where(time_s < 8, 30, lead))
    assert wrong(found[found > 9.5 * FS], SINUS_S[SINUS_S > 9.5] * FS) == 0


@pytest.mark.parametrize("p_height", [0.0, 0.12])
def test_a_standstill_has_an_interval_but_a_flat_line_has_none(p_height):
    times_s = SINUS_S[(SINUS_S < 12) | (SINUS_S > 48)]
    lead = sinus(times_s=times_s) + pulses(np.setdiff1d(SINUS_S, times_s) - 0.16, 0.022, p_height)
    beats = apply_node("qrs.flow", signal=Signal(lead, FS))
    np.testing.assert_allclose(beats["rr_ms"][1:], 1000 * np.diff(times_s), atol=9)
    lead[int(20 * FS) : int(23 * FS)] = 0
    beats = apply_node("qrs.flow", signal=Signal(lead, FS))
    assert np.flatnonzero(np.isnan(beats["rr_ms"])).tolist() == [0, sum(times_s < 12)]


@pytest.mark.parametrize("gain", [2.0**-20, -(2.0**10)])
def test_the_unit_changes_nothing_even_in_noise(gain):
    lead = sinus()[:1500] + 0.35 * white((20, 1500), 2)
    for each in lead:
        np.testing.assert_array_equal(find(gain * each), find(each))


def test_beats_are_found_again_after_a_great_loss_of_gain():
    signal, beats = synthetic_ecg(60, FS)
    found = find(signal.lead() * np.where(TIME_S[: len(signal)] < 20, 1, 0.01))
    assert wrong(found, beats["sample"]) <= 4


@pytest.mark.parametrize("past_peak", [1, 2, 3])
def test_a_wave_whose_peak_lies_outside_the_record_is_no_beat(past_peak):
    peaks = 200 * np.arange(16) - past_peak
    samples = np.arange(peaks[-1] - past_peak + 1)
    lead = np.exp(-0.5 * ((samples[:, None] - peaks) / 3) ** 2).sum(axis=1)
    assert find(lead + 0.002 * white(len(lead))).tolist() == peaks[1:-1].tolist()
