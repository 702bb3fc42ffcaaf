import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flowecg
from flowecg import BeatLog
from flowecg.testing import apply_node

FS = 100.0
PATTERNS = {
    "ventricular_run": "V{3,}",
    "supraventricular_run": "S{3,}",
    "ventricular_couplet": "(?<!V)VV(?!V)",
    "bigeminy": "([NSP]V){3,}",
    "trigeminy": "([NSP]{2}V){3,}",
}


def beats_of(rr_s, labels=None):
    samples = np.rint(np.cumsum(rr_s) * FS).astype(np.int64)
    beats = BeatLog(FS).emit(samples, samples[-1] + 50)
    return beats if labels is None else beats.with_columns({"label": list(labels)})


def rows(table, *names):
    return list(zip(*(table[name].tolist() for name in names), strict=True))


pieces = st.sampled_from(["N", "V", "S", "Q", "VV", "SSS", "NV" * 3, "NNV" * 3])


@pytest.mark.parametrize("finding", PATTERNS)
@settings(max_examples=15)
@given(st.lists(pieces, min_size=1, max_size=14).map("".join), st.sampled_from([None, 530]))
def test_patterns_agree_with_regular_expressions(finding, labels, chunk):
    beats = beats_of([0.5] * len(labels), labels)
    found = apply_node(f"rhythm.{finding}", beats=beats, chunk=chunk)
    ectopic, samples = "S" if finding.startswith("supra") else "V", beats["sample"]
    expected = [
        (samples[each.start()], samples[each.end() - 1], each[0].count(ectopic))
        for each in re.finditer(PATTERNS[finding], labels)
    ]
    assert rows(found["findings"], "start", "end", "value") == expected
    assert found["alerts"]["state"].tolist() == ["opened", "closed"] * len(expected)


def test_a_run_is_announced_at_its_third_beat():
    beats = beats_of([1, 0.4, 0.4, 0.4, 0.4, 0.4, 1], "NVVVVVN")
    alerts = apply_node("rhythm.ventricular_run", beats=beats)["alerts"]
    assert rows(alerts, "sample", "evidence") == [
        (220, "3 beats at 150 bpm"),
        (400, "5 beats at 150 bpm"),
    ]


def test_a_gap_or_a_standstill_breaks_a_run():
    beats = beats_of([1, 0.4, 0.4, 0.4, 0.4, 9, 0.4, 0.4], "NVVVVVVV")
    rr_ms = beats["rr_ms"].copy()
    rr_ms[3] = np.nan
    found = apply_node("rhythm.ventricular_run", beats=beats.with_columns({"rr_ms": rr_ms}))
    assert rows(found["findings"], "start", "value") == [(1160, 3)]


def test_intervals_alone_give_pauses_and_rates():
    beats = beats_of([1.5] * 20 + [0.8] * 37 + [0.5] * 60 + [0.8] * 20 + [2.4] + [0.8] * 20)
    found = apply_node("rhythm.intervals", beats=beats)["findings"]
    assert rows(found, "finding", "start_s", "value") == [
        ("bradycardia", 0, 40),
        ("tachycardia", 60, 120),
        ("pause", 105.6, 2400),
    ]


def test_ventricular_alerts_do_not_wait_for_the_verdict_on_fibrillation(ecg):
    signal, beats = ecg("N" * 60 + "VVVV" + "N" * 40)
    with flowecg.stream("rhythm", fs=signal.fs) as stream:
        for end in range(500, len(signal), 500):
            if (
                "ventricular_run"
                in stream.push(signal.lead()[end - 500 : end])["alerts"]["finding"]
            ):
                break
    assert 0 < end - beats["sample"][62] < 15 * signal.fs


def test_fibrillation_has_no_supraventricular_beats_or_runs():
    episode = {"kind": "atrial_fibrillation", "start_s": 0, "duration_s": 90}
    heart = {"use": "source.simulator", "duration_s": 90, "episodes": [episode]}
    result = flowecg.run("rhythm", overrides={f"ecg.{key}": value for key, value in heart.items()})
    assert set(result["findings"]["finding"]) - {"tachycardia"} == {"atrial_fibrillation"}
    assert "S" not in result["beats"]["label"]
    assert result.summary["supraventricular_beats"] == 0
