"""Where `quality.readable` says that the ECG can be read."""

import numpy as np
import pytest

import flowecg
from flowecg import Signal
from flowecg.testing import apply_node, synthetic_ecg

FS = 250


def read(data, **options):
    return apply_node("quality.readable", signal=Signal(data, FS, **options))


def simulated(**settings):
    return {f"ecg.{key}": value for key, value in ({"use": "source.simulator"} | settings).items()}


@pytest.mark.parametrize("kind", ["ventricular_run", "ventricular_fibrillation", "pause"])
def test_an_odd_rhythm_is_no_noise(kind):
    heart = simulated(duration_s=50, episodes=[{"kind": kind, "start_s": 12, "duration_s": 30}])
    assert flowecg.run("bedside", overrides=heart).summary["unread_s"] == 0


@pytest.mark.parametrize("gain", [1, 1e-6, 1e4])
@pytest.mark.parametrize("reason", ["gap", "flat", "noise", "clipped"])
def test_a_fault_is_unread_to_the_second_in_any_unit(reason, gain):
    lead = synthetic_ecg(30, FS)[0].lead().copy()
    noise = np.random.default_rng(0).normal(size=4 * FS)
    swings = np.convolve(3 * noise, np.hanning(40), "same").clip(-5, 5)
    lead[15 * FS : 19 * FS] = {"gap": np.nan, "flat": 0.3, "noise": 2 * noise, "clipped": swings}[
        reason
    ]
    seconds = read(gain * lead)
    assert np.flatnonzero(~seconds["usable"]).tolist() == [15, 16, 17, 18]
    assert set(seconds["reason"][15:19]) == {reason}


def test_one_readable_lead_is_enough():
    data = synthetic_ecg(12, FS)[0].data.repeat(2, axis=1)
    data[4 * FS : 7 * FS, 0] = data[6 * FS : 8 * FS, 1] = np.nan
    seconds = read(data, channels=["II", "V1"])
    assert seconds["unread_leads"][3:9].tolist() == ["", "II", "II", "II,V1", "V1", ""]
    assert np.flatnonzero(~seconds["usable"]).tolist() == [6]


def test_an_excluded_standstill_is_unread_and_no_asystole(tmp_path):
    edits = tmp_path / "edits.csv"
    edits.write_text(f"action,sample,end,label\nexclude,{10 * FS},{18 * FS},\n")
    heart = simulated(
        fs=FS, duration_s=30, episodes=[{"kind": "pause", "start_s": 10, "duration_s": 7}]
    )
    result = flowecg.run("bedside", overrides=heart, edits=edits)
    assert set(result["readable"]["reason"][10:18]) == {"excluded"}
    assert (result.summary["unread_s"], result.summary["findings"]) == (8, 0)
    assert result.summary["read_share"] == pytest.approx(22 / 30)
