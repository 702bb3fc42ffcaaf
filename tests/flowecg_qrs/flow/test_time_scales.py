"""Children and animals: narrow complexes with tall, early T waves, at any rate."""

import numpy as np
import pytest

import flowecg
from flowecg import BeatLog, Signal
from flowecg.compare.scoring.beats import match
from flowecg.testing import apply_node

DURATION_S = 20


def ecg(beats_s, fs, qrs_s, t_delay_s, t_height, *, s_depth=0.2, p_height=0.15, noise=0.01):
    """Gaussian waves. `qrs_s` is the width of the R wave at its base."""
    since_s, r_s = np.arange(int(DURATION_S * fs))[:, None] / fs - beats_s, qrs_s / 6
    pr_s = min(0.06 + 7 * r_s, 0.28 * np.median(np.diff(beats_s)))
    waves = [
        (0, r_s, 1),
        (2.5 * r_s, r_s, -s_depth),
        (t_delay_s, max(0.17 * t_delay_s, 2.2 * r_s), t_height),
        (-pr_s, max(2 * r_s, 0.01), p_height),
    ]
    lead = np.random.default_rng(0).normal(0, noise, len(since_s))
    near, beat = np.nonzero(np.abs(since_s) < 0.7)
    for at_s, width_s, height in waves:
        np.add.at(lead, near, height * np.exp(-0.5 * ((since_s[near, beat] - at_s) / width_s) ** 2))
    return lead


def drawn_ecg(seed):
    rng = np.random.default_rng(seed)
    rr_s, fs = 60 / np.exp(rng.uniform(np.log(40), np.log(260))), rng.choice([250.0, 360.0, 500.0])
    qrs_s = min(np.exp(rng.uniform(np.log(0.028), np.log(0.13))), rr_s / 5)
    t_delay_s = max(rng.uniform(0.18, 0.33) * rr_s**0.5, 1.5 * qrs_s)
    beats_s = np.arange(0.4, DURATION_S - 0.3, rr_s)
    shape = {"s_depth": rng.uniform(0, 0.7), "p_height": rng.uniform(0, 0.3)}
    lead = ecg(beats_s, fs, qrs_s, t_delay_s, rng.uniform(-1, 1), **shape)
    return rng.choice([-1, 1]) * lead, fs, beats_s


def wrong(result, beats_s, tolerance_s):
    found_s = result["beats"]["time_s"]
    return len(found_s) + len(beats_s) - 2 * len(match(beats_s, found_s, tolerance_s)[0])


def test_a_clean_periodic_qrs_is_never_no_heartbeat():
    right = 0
    for seed in range(100):
        lead, fs, beats_s = drawn_ecg(seed)
        result = flowecg.run("beats", lead, fs=fs)
        assert "no heartbeat" not in result["quality"]["reason"], seed
        right += wrong(result, beats_s, 0.06) <= 2 and result.summary["usable_share"] == 1
    assert right >= 94


def breathing_beats_s(rr_s, depth):
    beats_s = np.cumsum(rr_s * np.exp(depth * np.sin(1.1 * np.arange(200))))
    return beats_s[beats_s < DURATION_S - 0.2]


HEARTS = {
    "child": (breathing_beats_s(0.5, 0.06), 0.04, 0.165),
    "dog": (breathing_beats_s(0.55, 0.35), 0.045, 0.16),
    "rabbit": (breathing_beats_s(0.285, 0.02), 0.033, 0.125),
}


@pytest.mark.parametrize("t_height", [-0.6, 0.2, 0.6])
@pytest.mark.parametrize("heart", HEARTS)
def test_a_small_heart_needs_no_setting(heart, t_height):
    beats_s, qrs_s, t_delay_s = HEARTS[heart]
    lead = ecg(beats_s, 500, qrs_s, t_delay_s, t_height, p_height=0.25)
    result = flowecg.run("beats", lead, fs=500)
    assert wrong(result, beats_s, 0.02) <= 1
    assert (result.summary["usable_share"], result.warnings) == (1, [])
    assert apply_node("quality.readable", signal=Signal(lead, 500))["usable"].all()


@pytest.mark.parametrize("rate_bpm", [380, 480, 650])
def test_beyond_the_limit_the_warning_names_the_setting(rate_bpm):
    beats_s = np.arange(0.2, DURATION_S - 0.1, 60 / rate_bpm)
    lead = ecg(beats_s, 1000, 0.01, 0.03, 0.25)
    result = flowecg.run("beats", lead, fs=1000)
    assert set(result["quality"]["reason"]) == {"too fast"}
    assert any("max_rate_bpm" in each and "`mouse`" in each for each in result.warnings)
    result = flowecg.run("beats", lead, fs=1000, overrides={"max_rate_bpm": 1000})
    assert result.summary["heart_rate_bpm"] == pytest.approx(rate_bpm, rel=0.01)
    assert result.warnings == []


def reasons_without_beats(lead, fs):
    beats = BeatLog(fs).emit(np.empty(0, np.int64), len(lead))
    return set(apply_node("quality.windows", signal=Signal(lead, fs), beats=beats)["reason"])


@pytest.mark.parametrize("fs", [128.0, 250.0, 1000.0])
def test_complexes_that_a_detector_passes_over_are_missed_beats(fs):
    lead = ecg(breathing_beats_s(0.6, 0.05), fs, 0.05, 0.18, 0.6)
    assert reasons_without_beats(lead, fs) == {"missed beats"}


TIME_S = np.arange(250 * DURATION_S) / 250
NO_QRS = {
    "P waves": np.exp(-0.5 * ((TIME_S % 0.8 - 0.4) / 0.02) ** 2),
    "steps": np.floor(1.1 * TIME_S),
    **{f"sine of {hz} Hz": np.sin(2 * np.pi * hz * TIME_S) for hz in (0.7, 2, 6, 11, 23)},
}


@pytest.mark.parametrize("name", NO_QRS)
def test_other_periodic_waves_are_no_heartbeat(name):
    lead = NO_QRS[name] + np.random.default_rng(0).normal(0, 0.02, len(TIME_S))
    assert reasons_without_beats(lead, 250.0) == {"no heartbeat"}
    if name.startswith("sine"):
        assert flowecg.run("beats", lead, fs=250).summary["beats"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_wide_complexes_in_muscle_noise(seed):
    beats_s = np.arange(0.5, DURATION_S - 0.3, 0.86)
    lead = -ecg(beats_s, 500, 0.17, 0.32, -0.3, s_depth=0, p_height=0)
    lead += np.random.default_rng(seed).normal(0, 0.2, len(lead))
    assert wrong(flowecg.run("beats", lead, fs=500), beats_s, 0.1) <= 3


@pytest.mark.parametrize("seed", range(3))
def test_small_beats_return_after_a_large_artefact(seed):
    beats_s = np.arange(6.5, DURATION_S - 0.3, 0.8)
    lead = ecg(beats_s, 250, 0.09, 0.28, 0.25, noise=0.06)
    swings = np.convolve(np.random.default_rng(seed).normal(0, 10, 1250), np.hanning(25), "same")
    lead[:1250] = swings.clip(-30, 30)
    lead[1250:] += 30 * np.exp(-TIME_S[:-1250] / 0.7)
    found_s = flowecg.run("beats", lead, fs=250)["beats"]["time_s"]
    assert len(match(beats_s, found_s, 0.05)[0]) >= len(beats_s) - 1
