import numpy as np
import pytest
from scipy.signal import resample_poly

import flowecg
from flowecg.compare.scoring.episodes import EpisodeScore, read_episodes, score_episodes
from flowecg_rhythm.fibrillation.waveform import _resampled

FS = 250
CLOCK_S = np.arange(30 * FS) / FS
WAVES = (0.5 + 0.2 * np.sin(1.3 * CLOCK_S)) * np.sin(
    2 * np.pi * 5 * CLOCK_S + 2 * np.sin(2.3 * CLOCK_S)
)
WHITE = np.random.default_rng(0).normal(size=len(CLOCK_S))


@pytest.fixture
def arrest(ecg_of):
    """Fibrillation from 20 s to 50 s."""
    sinus = ecg_of(np.arange(0.3, 21, 0.8))[: 20 * FS]
    return np.concatenate([sinus, WAVES, sinus])


@pytest.mark.parametrize(("fs", "gain"), [(250, 1), (128, -1000), (1000, 0.001)])
def test_an_episode_is_found_at_any_rate_and_unit(find_ventricular, arrest, fs, gain):
    result = find_ventricular(gain * (3 + resample_poly(arrest, fs, FS)), fs)
    findings, alerts = result["findings"], result["alerts"]
    assert findings["finding"].tolist() == ["ventricular_fibrillation"]
    assert (findings["start_s"][0], findings["end_s"][0]) == pytest.approx((20, 50), abs=3)
    assert alerts["state"][0] == "opened" and 20 < alerts["time_s"][0] < 28


def test_chunks_do_not_change_an_episode(find_ventricular, arrest):
    whole, pieces = (find_ventricular(arrest[: 45 * FS], chunk=chunk) for chunk in (None, 97))
    for table in whole:
        assert whole[table].to_pandas().equals(pieces[table].to_pandas())


def test_there_is_no_heart_rate_meanwhile_and_the_alert_is_timely(arrest):
    with flowecg.stream("rhythm", fs=FS, unit="mV") as stream:
        pieces = [stream.push(second) for second in arrest.reshape(-1, FS)]
    opened = ["ventricular_fibrillation" in each["alerts"]["finding"].tolist() for each in pieces]
    assert 20 < opened.index(True) + 1 <= 30
    result = flowecg.run("rhythm", arrest, fs=FS, unit="mV")
    during = result["quality"].between(20 * FS, 50 * FS)
    assert set(during["reason"]) == {"ventricular fibrillation"}
    assert np.isnan(during["heart_rate_bpm"]).all()
    assert result["findings"]["finding"].tolist() == ["ventricular_fibrillation"]


@pytest.mark.parametrize(
    "lead",
    [
        WHITE,
        WHITE.cumsum(),
        np.full(len(CLOCK_S), 0.37),
        np.round(0.3 * WHITE),
        np.sin(2 * np.pi * 1.1 * CLOCK_S),
        np.sin(2 * np.pi * 60 * CLOCK_S),  # It would alias to 4 Hz.
        np.sin(2 * np.pi * 50 * CLOCK_S),
    ],
    ids=["white", "drift", "flat", "last bit", "rocking", "60 Hz", "50 Hz"],
)
def test_noise_is_not_fibrillation(find_ventricular, lead):
    assert not len(find_ventricular(lead)["findings"])


@pytest.mark.parametrize("rate_bpm", [40, 150, 250])
def test_beats_under_a_tremor_are_not_fibrillation(find_ventricular, ecg_of, rate_bpm):
    lead = ecg_of(np.arange(0.3, 32, 60 / rate_bpm))[: len(WAVES)]
    assert not len(find_ventricular(lead + 0.2 * WAVES)["findings"])


def test_a_clean_lead_outweighs_an_artefact_in_another(find_ventricular, ecg_of):
    leads = np.column_stack([WAVES, ecg_of(np.arange(0.3, 31, 0.8))[: len(WAVES)]])
    assert not len(find_ventricular(leads, channel="all")["findings"])
    leads[:, 1] = np.nan
    assert len(find_ventricular(leads, channel="all")["findings"]) == 1


@pytest.mark.parametrize("fs", [100.0, 130.4, 360.0, 1000.0])
def test_resampling_keeps_a_slow_wave_and_removes_hum(fs):
    start, ticks = round(5 * fs), np.arange(6 * 64, 8 * 64)
    clock_s = (start + np.arange(round(4 * fs))) / fs
    lead = np.sin(2 * np.pi * 5 * clock_s) + np.sin(2 * np.pi * 48 * clock_s)
    smooth, _ = _resampled(lead, start, fs, ticks)
    assert smooth == pytest.approx(np.sin(2 * np.pi * 5 * ticks / 64), abs=0.015)


def compressions(count, per_minute):
    """Half-sine strokes, four times the size of `WAVES`."""
    clock_s = np.arange(count) / FS
    phase = 2 * np.pi * per_minute / 60 * clock_s + 0.6 * np.sin(0.9 * clock_s)
    return (4 + np.sin(1.7 * clock_s)) * np.sin(phase).clip(0)


def spans(result):
    return [*result["findings"]["start_s"], *result["findings"]["end_s"]]


@pytest.fixture
def long_arrest(ecg_of):
    """Fibrillation for 120 s, and then 30 s of beats."""
    return np.concatenate([np.tile(WAVES, 4), ecg_of(np.arange(0.3, 30, 0.8))])


@pytest.mark.parametrize("per_minute", [90, 110, 130])
def test_an_episode_outlasts_compressions_but_not_beats(find_ventricular, long_arrest, per_minute):
    long_arrest[60 * FS : 100 * FS] += compressions(40 * FS, per_minute)
    assert spans(find_ventricular(long_arrest)) == pytest.approx([0, 120], abs=7)
    assert not spans(find_ventricular(compressions(len(WHITE), per_minute) + 0.02 * WHITE))


@pytest.mark.parametrize("rail", [np.nan, 5.0])
def test_an_episode_outlasts_a_failed_shock_in_any_chunks(find_ventricular, long_arrest, rail):
    long_arrest[40 * FS : 46 * FS] = rail
    long_arrest[46 * FS : 76 * FS] += 5 * np.exp(-CLOCK_S)
    whole, pieces = (find_ventricular(long_arrest, chunk=chunk) for chunk in (None, 777))
    assert spans(whole) == pytest.approx([0, 120], abs=7)
    assert whole["windows"].to_pandas().equals(pieces["windows"].to_pandas())


@pytest.mark.parametrize(
    ("after", "longest_s"),
    [(np.nan * WHITE, 16), (0.02 * WHITE, 10), (compressions(len(WHITE), 100), 130)],
    ids=["no signal", "asystole", "compressions alone"],
)
def test_an_episode_does_not_hold_for_ever(find_ventricular, after, longest_s):
    start_s, end_s = spans(find_ventricular(np.append(np.tile(WAVES, 3), np.tile(after, 6))))
    assert start_s < 3 and 87 < end_s <= 90 + longest_s


def test_the_validation_records(find_ventricular, headers):
    total = EpisodeScore()
    for header in headers("cudb", "validation") + headers("vfdb", "validation"):
        result = find_ventricular(header, None)
        duration_s = result.info["input"]["samples"] / result.info["input"]["fs"]
        if reference := read_episodes(header):
            scores = score_episodes(reference, result["findings"], duration_s)
            total += scores["ventricular_fibrillation"]
    assert total.se > 85 and total.sp > 96
