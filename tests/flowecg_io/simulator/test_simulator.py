import tracemalloc

import numpy as np
import pytest
from pydantic import ValidationError

from flowecg.kit.context import Context
from flowecg.kit.payloads import concat
from flowecg_io.nodes.source.simulator import Simulated, Simulator

CLEAN = {"noise_mv": 0, "wander_mv": 0}
STILL = {"leads": "chair", "moving_share": 0, "fault_share": 0, **CLEAN}


def blocks(**settings):
    return Simulator(Simulator.Settings(**settings), "ecg", Context()).read()


def simulate(**settings):
    return Simulated(*map(concat, zip(*blocks(**settings), strict=True)))


def amplitude(values, times_s, frequency_hz):
    turns = 2 * np.pi * frequency_hz * times_s
    basis = np.column_stack([np.sin(turns), np.cos(turns), np.ones_like(turns)])
    return np.hypot(*np.linalg.lstsq(basis, values)[0][:2])


def test_the_seed_decides_the_record():
    first, again, other = (simulate(duration_s=10, seed=seed).signal.data for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other, atol=0.01)


@pytest.mark.parametrize("bpm", [30, 70, 180])
def test_beats_are_the_peaks_of_the_signal_at_the_rate_asked_for(bpm):
    signal, beats, _ = simulate(duration_s=130, fs=500.3, heart_rate_bpm=bpm, **CLEAN)
    lead = signal.lead()
    peaks = 1 + np.flatnonzero((lead[1:-1] > lead[:-2]) & (lead[1:-1] >= lead[2:]))
    assert np.abs(peaks[lead[peaks] > 0.7] - beats["sample"]).max() <= 1
    assert 60_000 / np.nanmean(beats["rr_ms"]) == pytest.approx(bpm, rel=0.01)
    assert np.abs(np.diff(lead)).max() < 0.2, "a wave is cut at the edge of a block"


def test_the_tachogram_has_the_powers_asked_for():
    beats = simulate(fs=1000, lf_ms2=800, hf_ms2=300, hf_hz=0.3).beats.take(slice(1, None))
    powers = [amplitude(beats["rr_ms"], beats["time_s"], hz) ** 2 / 2 for hz in (0.1, 0.3)]
    assert powers == pytest.approx([800, 300], rel=0.02)


@pytest.mark.parametrize(
    ("kind", "label", "pause_ms"), [("ventricular", "V", 1350), ("atrial", "A", 1000)]
)
def test_ectopic_beats_come_early(kind, label, pause_ms):
    steady = {"heart_rate_bpm": 60, "lf_ms2": 0, "hf_ms2": 0}
    _, beats, waves = simulate(duration_s=1200, ectopic_share=0.2, ectopic_kind=kind, **steady)
    early = np.flatnonzero(beats["label"][:-1] == label)
    assert len(early) / len(beats) == pytest.approx(0.2, abs=0.03)
    assert beats["rr_ms"][early] == pytest.approx(650, abs=3)
    assert beats["rr_ms"][early + 1] == pytest.approx(pause_ms, abs=3)
    assert (np.isnan(waves["p_on"]) == (beats["label"] == "V")).all()


def test_limb_leads_obey_einthoven_and_goldberger_noise_included():
    signal = simulate(duration_s=5, leads=12, hum_mv=0.1).signal
    i, ii, iii, avr, avl, avf = signal.data.T[:6]
    assert " ".join(signal.channels) == "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"
    np.testing.assert_allclose([i + iii, avr + avl + avf, 2 * avf], [ii, 0 * i, ii + iii], 0, 1e-12)
    np.testing.assert_allclose(ii, simulate(duration_s=5, hum_mv=0.1).signal.lead(), atol=1e-12)


def test_marks_describe_the_signal_in_every_lead():
    signal, _, waves = simulate(duration_s=5, fs=1000, leads=12, pr_ms=220, qtc_ms=440, **CLEAN)
    for row in waves.to_pandas().itertuples():
        lead = signal.data[:, signal.channels.index(row.channel)]
        qrs = lead[int(row.qrs_on) : int(row.qrs_off)]
        assert np.isnan(row.r) or lead[int(row.r)] == pytest.approx(qrs.max(), abs=0.005)
        if qrs.min() < -0.03:
            dips = [lead[int(mark)] for mark in (row.q, row.s) if np.isfinite(mark)]
            assert min(dips) == pytest.approx(qrs.min(), abs=0.005)
        for on, peak, off in [(row.p_on, row.p_peak, row.p_off), (row.t_on, row.t_peak, row.t_off)]:
            if np.isfinite(peak):
                wave = np.abs(lead[int(on) - 1 : int(off) + 2])
                assert wave[0] == wave[-1] == 0 and wave[2:-2].all()
                assert abs(on - 1 + wave.argmax() - peak) <= 1
    assert np.nanmean(waves["qrs_on"] - waves["p_on"]) == pytest.approx(220, abs=1)
    qt_ms = np.nanmean(waves["t_off"] - waves["qrs_on"])
    assert qt_ms == pytest.approx(440 * np.cbrt(60 / 70), abs=4)


@pytest.mark.parametrize(("key", "rms"), [("noise_mv", 1), ("wander_mv", 1), ("hum_mv", 0.707)])
def test_each_disturbance_has_the_size_asked_for(key, rms):
    added = simulate(**CLEAN | {key: 1}).signal.data - simulate(**CLEAN).signal.data
    assert added.std() == pytest.approx(rms, rel=0.03)


@pytest.mark.parametrize("gain", [0, 99])
def test_the_driven_seat_leaves_some_common_mode_and_a_pair_less(gain):
    signal = simulate(duration_s=20, common_mode_mv=10, seat_gain=gain, **STILL).signal
    times_s = np.arange(len(signal)) / signal.fs
    left, right = signal.lead(0), signal.lead(-1)
    assert amplitude(left, times_s, 50) == pytest.approx(10 / (1 + gain), rel=0.11)
    assert 0 < amplitude(left - right, times_s, 50) < 0.2 * 10 / (1 + gain)


def test_chair_sensors_move_and_saturate():
    sizes = {"sensors_per_side": 3, "common_mode_mv": 0}
    still = simulate(**STILL | sizes).signal
    moved = simulate(**STILL | sizes | {"moving_share": 0.25}).signal.data - still.data
    faulty = simulate(**STILL | sizes | {"fault_share": 0.2}).signal.data
    assert still.channels == ("L1", "L2", "L3", "R1", "R2", "R3")
    assert (moved[:, 0] != 0).mean() == pytest.approx(0.25, abs=0.01)
    assert np.corrcoef(moved.T)[0, 1] > 0.99 and abs(np.corrcoef(moved.T)[0, 3]) < 0.3
    assert (np.abs(faulty) == 20).mean() == pytest.approx(0.1, abs=0.05)


@pytest.mark.parametrize("duration_s", [0.001, 0.5, 60.003])
@pytest.mark.parametrize("leads", [1, "chair"])
def test_any_duration_gives_that_many_samples(duration_s, leads):
    signal = simulate(duration_s=duration_s, leads=leads).signal
    assert len(signal) == max(round(duration_s * 360), 1) and not signal.has_gaps


def test_memory_does_not_grow_with_duration():
    def peak_bytes(duration_s):
        tracemalloc.start()
        for _ in blocks(duration_s=duration_s, fs=100):
            pass
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(3600) < 1.2 * peak_bytes(300)


def test_variability_that_would_stop_the_heart_is_refused():
    with pytest.raises(ValidationError, match="swing RR"):
        Simulator.Settings(lf_ms2=200_000)
