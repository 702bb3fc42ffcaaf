"""`qrs.flow` and `quality.windows` on several leads."""

import numpy as np
import pytest

import flowecg
from flowecg import Signal
from flowecg.testing import apply_node, synthetic_ecg
from flowecg.testing.driving import assert_same

FS = 250.0
NAMES = ("I", "II", "V1", "V5")
SIGNAL, BEATS = synthetic_ecg(60, FS, NAMES)
NOISE = np.random.default_rng(1).normal(size=SIGNAL.data.shape)


def changed(lead, values, start_s=0, end_s=60, data=SIGNAL.data):
    data, part = data.copy(), slice(round(start_s * FS), round(end_s * FS))
    data[part, lead] = np.broadcast_to(values, data.shape)[part, lead]
    return data


def run(data, **settings):
    signal = Signal(data, FS, channels=NAMES)
    beats = apply_node("qrs.flow", settings, signal=signal)
    return beats, apply_node("quality.windows", settings, signal=signal, beats=beats)


SPOILT = {
    "II flat": changed(1, 0.0),
    "II missing": changed(1, np.nan),
    "II noise": changed(1, NOISE),
    "II falls off": changed(1, 0.0, 20.2),
    "one good lead": changed([0, 1, 3], NOISE),
    "noise moves": changed([2, 3], NOISE, 30, data=changed([0, 1], NOISE, 0, 30)),
}


@pytest.mark.parametrize("name", SPOILT)
def test_the_good_leads_give_the_beats(name):
    beats, quality = run(SPOILT[name])
    true = BEATS["sample"]
    if name == "noise moves" and len(beats) < len(true):  # The leads' weights lag by a beat.
        true = np.delete(true, true.searchsorted(30 * FS))
    np.testing.assert_allclose(beats["sample"], true, atol=0.1 * FS)
    # Just as noise begins, one mark may still come from the spoilt lead.
    assert np.count_nonzero(np.abs(beats["sample"] - true) > 2) <= 1
    assert np.isfinite(beats["rr_ms"][1:]).all()
    assert quality["usable"].all()


def test_an_artefact_like_a_beat_in_one_lead_is_outvoted():
    data, (first, second) = SIGNAL.data.copy(), BEATS["sample"][30:32]
    data[(first + second) // 2 - 12 :][:25, 1] += SIGNAL.data[first - 12 :][:25, 1]
    assert len(run(data, channel="II")[0]) == len(BEATS) + 1
    assert len(run(data)[0]) == len(BEATS)


def test_the_marks_are_those_of_lead_ii():
    data = SIGNAL.data.copy()
    data[:, 1] = np.roll(data[:, 1], 6)
    assert run(data)[0]["sample"].tolist() == run(data, channel="II")[0]["sample"].tolist()


def test_a_named_lead_is_the_only_one_read():
    beats, quality = run(SPOILT["II flat"], channel="II")
    assert len(beats) == 0
    assert set(quality["reason"]) == {"flat"}
    assert len(run(SPOILT["II flat"], channel="II,V5")[0]) == len(BEATS)


def test_run_json_names_the_leads():
    result = flowecg.run("beats", SIGNAL.data, fs=FS, channels=NAMES, channel="all")
    assert result.info["choices"]["detect"] == {
        "channel": "II",
        "channels": ["II", "I", "V1", "V5"],
    }


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("chunk", [37, 1001])
def test_chunks_change_nothing_in_noise_gaps_and_flat_lines(leads, chunk):
    data = changed(slice(None), 0.5, 20, 24, SIGNAL.data + 0.3 * NOISE)
    signal = Signal(changed(0, np.nan, 40, 41, data)[:, :leads], FS)
    beats = apply_node("qrs.flow", signal=signal)
    assert_same(apply_node("qrs.flow", signal=signal, chunk=chunk), beats)
    assert_same(
        apply_node("quality.windows", signal=signal, beats=beats, chunk=chunk),
        apply_node("quality.windows", signal=signal, beats=beats),
    )
