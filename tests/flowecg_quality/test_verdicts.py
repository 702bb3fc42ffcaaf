import numpy as np
import pytest

import flowecg
from flowecg import BeatLog, Quality, Signal
from flowecg.testing import apply_node, synthetic_ecg
from flowecg_quality.faults import hum_share, survey

FS = 250.0
SIGNAL, BEATS = synthetic_ecg(30, FS)
TIME_S = np.arange(len(SIGNAL)) / FS
NOISE = np.random.default_rng(0).normal(size=len(SIGNAL))
HUM = np.sin(2 * np.pi * 50.05 * TIME_S)


def spoilt(values, start_s=10, end_s=20):
    return np.where((start_s <= TIME_S) & (end_s > TIME_S), values, SIGNAL.lead())


def test_a_clean_ecg_is_usable_and_summed_up():
    result = flowecg.run("beats", SIGNAL.lead(), fs=FS)
    rate_bpm = 60_000 / np.nanmean(BEATS["rr_ms"])
    assert result["quality"]["start"].tolist() == [0, 2500, 5000]
    assert result["quality"]["reason"].tolist() == ["", "", ""]
    np.testing.assert_allclose(result["quality"]["heart_rate_bpm"], rate_bpm, rtol=0.02)
    median_bpm = pytest.approx(np.median(result["quality"]["heart_rate_bpm"]), abs=0.06)
    assert result.summary == {"usable_share": 1, "heart_rate_bpm": median_bpm, "beats": len(BEATS)}
    assert result.warnings == []


FAULTS = {
    "gap": spoilt(np.nan, 12, 15),
    "flat": spoilt(0.0, 12, 16),
    "clipped": spoilt(np.clip(SIGNAL.lead() + 3 * np.sin(2 * TIME_S), -2, 2)),
    "hum": spoilt(0.3 * HUM, 10.05, 19.9),
    "no heartbeat": spoilt(0.05 * np.sin(2 * np.pi * 0.2 * TIME_S) + 0.005 * NOISE),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_spoils_only_its_window(reason):
    result = flowecg.run("beats", FAULTS[reason], fs=FS)
    assert result["quality"]["reason"].tolist() == ["", reason, ""]
    assert result["quality"]["usable"].tolist() == [True, False, True]
    assert np.isnan(result["quality"]["heart_rate_bpm"]).tolist() == [False, True, False]
    assert result.summary["usable_share"] == pytest.approx(2 / 3)


def test_true_beats_under_heavy_noise_are_called_noise():
    spans = apply_node("quality.windows", signal=Signal(spoilt(NOISE), FS), beats=BEATS)
    assert spans["reason"].tolist() == ["", "noise", ""]


HARMLESS = {
    "hum that the detector removes": SIGNAL.lead() + HUM,
    "clipped R peaks": np.minimum(SIGNAL.lead(), 0.6),
    "one missing sample": spoilt(np.nan, 12, 12.003),
    "a pause": spoilt(FAULTS["no heartbeat"], 12.6, 17.5),
    "wander": SIGNAL.lead() + 2 * np.sin(2 * TIME_S),
    "counts": np.round(200 * SIGNAL.lead()) + 8e6,
    "a short last window": SIGNAL.lead()[:5050],
    "three seconds": SIGNAL.lead()[:750],
    "no noise at all": np.maximum(np.round(SIGNAL.lead() - 0.07, 2), 0),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_stays_usable(name):
    assert flowecg.run("beats", HARMLESS[name], fs=FS).summary["usable_share"] == 1


@pytest.mark.parametrize(("lead", "reason"), [(NOISE[:10], "no heartbeat"), (np.ones(250), "flat")])
def test_a_moment_of_signal(lead, reason):
    assert flowecg.run("beats", lead, fs=FS)["quality"]["reason"].tolist() == [reason]


def test_a_mouse_needs_no_setting_here():
    overrides = {"detect.max_rate_bpm": 1000}
    summary = flowecg.run("beats", SIGNAL.lead(), fs=8 * FS, overrides=overrides).summary
    assert summary["heart_rate_bpm"] == pytest.approx(8 * 60 / 0.85, rel=0.02)


@pytest.mark.parametrize("detector", ["qrs.flow", "qrs.pan_tompkins", "qrs.refractory"])
@pytest.mark.parametrize("lead", [NOISE, NOISE.cumsum(), HUM, NOISE[:0]], ids=range(4))
def test_no_usable_ecg_whatever_the_detector(detector, lead):
    result = flowecg.run("beats", lead, fs=FS, overrides={"detect.use": detector})
    assert result.summary["usable_share"] == 0
    assert result.summary["heart_rate_bpm"] is None
    assert "no usable ECG" in result.warnings[-1]


def test_beats_that_miss_the_complexes_are_not_trusted():
    beats = BeatLog(FS).emit(np.arange(50, len(SIGNAL), 171), len(SIGNAL))
    assert not apply_node("quality.windows", signal=SIGNAL, beats=beats)["usable"].any()


def test_survey_equals_plain_counting():
    window = np.clip(NOISE[:130], -1, 1)
    window[20:33], window[60:86] = np.nan, 0.5
    at_rail = (np.count_nonzero(np.abs(window) == 1) - 2) / 130
    shares = survey(window, 13.0, np.array([0]), np.array([130]))
    assert np.ravel(shares) == pytest.approx([0.1, 0.2, at_rail])


@pytest.mark.parametrize("noise", [0.0, 0.7, 2.0])
def test_hum_share_is_the_share_of_the_variance(noise):
    share = hum_share(5 + HUM + noise * NOISE, FS, np.array([0]), np.array([len(HUM)]))
    assert share == pytest.approx([0.5 / (0.5 + noise**2)], abs=0.08)


def test_a_warning_when_less_than_half_is_usable():
    (warning,) = flowecg.run("beats", spoilt(np.nan, 5, 15), fs=FS).warnings
    assert "less than half of the record is usable (33%; the rest: gap)" in warning
    assert flowecg.run("beats", FAULTS["gap"], fs=FS).warnings == []


@pytest.mark.parametrize(
    "samples",
    [BEATS["sample"][::2], np.sort(np.append(BEATS["sample"], BEATS["sample"][:-1] + 62))],
    ids=["every second beat missed", "T waves counted"],
)
def test_half_and_twice_the_rate_are_not_trusted(samples):
    beats = BeatLog(FS).emit(samples, len(SIGNAL))
    assert not apply_node("quality.windows", signal=SIGNAL, beats=beats)["usable"].any()


@pytest.mark.parametrize("chunk", [None, 111])
def test_spans_given_as_unusable_keep_their_reason(chunk):
    columns = {
        "start": np.array([0, 2500, 2750]),
        "end": np.array([2500, 2750, len(SIGNAL)]),
        "usable": np.array([True, False, True]),
        "reason": np.array(["", "ventricular fibrillation", ""]),
    }
    given = Quality(columns, fs=FS, until=len(SIGNAL))
    spans = apply_node("quality.windows", signal=SIGNAL, beats=BEATS, unusable=given, chunk=chunk)
    assert spans["reason"].tolist() == ["", "ventricular fibrillation", ""]
    assert np.isnan(spans["heart_rate_bpm"]).tolist() == [False, True, False]


def test_a_span_that_the_user_excluded(tmp_path):
    edits = tmp_path / "edits.csv"
    edits.write_text("action,sample,end,label\nexclude,2500,5000,\n")
    spans = flowecg.run("beats", SIGNAL.lead(), fs=FS, edits=edits)["quality"]
    assert spans["reason"].tolist() == ["", "excluded", ""]
