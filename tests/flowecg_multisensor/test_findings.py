"""The chair's findings and alerts."""

import numpy as np
import pytest

import flowecg
from flowecg import BeatLog, Signal, Spans
from flowecg.testing import apply_node, assert_same

FS = 250
SENSORS = [f"{side}{number}" for side in "LR" for number in range(1, 5)]


def sensors(**settings):
    source = {"fs": FS, "duration_s": 60, "moving_share": 0, "fault_share": 0, **settings}
    overrides = {f"ecg.{key}": value for key, value in source.items()}
    tapped = flowecg.run("chair_demo", overrides={**overrides, "cleaned.inputs": "ecg.signal"})
    return tapped["cleaned"].data.copy()


def chair(data, **options):
    return flowecg.run("chair", data, fs=FS, unit="mV", channels=SENSORS, **options)


def rows(table, *names):
    return list(zip(*(table[name].tolist() for name in names), strict=True))


def windows(*outcomes):
    """Windows of 5 s at 1 Hz: a number is a reliable window's rate, and a text is a reason."""
    start = 5 * np.arange(len(outcomes))
    usable = [not isinstance(each, str) for each in outcomes]
    columns = {
        "usable": usable,
        "reason": np.where(usable, "", outcomes),
        "heart_rate_bpm": [np.nan if isinstance(each, str) else each for each in outcomes],
    }
    return Spans({"start": start, "end": start + 5, **columns}, fs=1, until=5 * len(outcomes))


def test_a_rate_episode_outlasts_a_short_unreliable_stretch_but_not_a_long_one():
    given = windows(70, 40, "shape", 44, *["shape"] * 4, 42, 100, 120)
    found = apply_node("sensors.rate", windows=given, chunk=5)["findings"]
    assert rows(found, "finding", "start", "end", "value") == [
        ("bradycardia", 5, 20, 42),
        ("bradycardia", 40, 45, 42),
        ("tachycardia", 50, 55, 120),
    ]


def test_contact_is_lost_with_no_sensor_at_once_and_with_no_heartbeat_after_10_s():
    silent = "no_heartbeat"
    given = windows(70, silent, 70, "no_sensors", "gap", 70, silent, silent, "shape", silent)
    flags = apply_node("sensors.contact", windows=given, chunk=5)
    assert rows(flags["findings"], "start", "end", "evidence") == [
        (15, 25, "no sensor on one side for 10 s"),
        (30, 50, "no heartbeat in the sensors for 20 s"),
    ]
    assert flags["alerts"]["sample"].tolist() == [19, 29, 39, 50]
    parts = apply_node("sensors.contact", {"max_episode_s": 10}, windows=given)["findings"]
    assert rows(parts, "start", "end") == [(15, 25), (30, 40), (40, 50)]


@pytest.mark.parametrize("pause_s", [2.5, 4, 8])
def test_a_pause_is_found_although_its_window_is_unreliable(pause_s):
    data = sensors(episodes=[{"kind": "pause", "start_s": 27, "duration_s": pause_s}])
    result, pieces = chair(data), chair(data, chunk=333)
    assert rows(result["findings"], "finding") == [("pause",)]
    assert result["findings"]["value"] == pytest.approx([1000 * pause_s], abs=900)
    assert not result["windows"]["usable"].all()
    for table in ("findings", "alerts"):
        assert_same(pieces[table], result[table], table)


@pytest.mark.parametrize(("height", "found"), [(0.05, [(400, 800)]), (1, [])])
def test_a_mark_on_noise_does_not_split_a_pause_and_a_missed_beat_is_none(height, found):
    lead = np.zeros(1000)
    lead[[100, 200, 300, 400, 550, 800]] = [1, 1, 1, 1, height, 1]
    marks = [100, 200, 300, 400, 800] if height == 1 else np.flatnonzero(lead)
    inputs = {"beats": BeatLog(100).emit(marks, 1000), "windows": windows(60, 60).at_rate(100)}
    flags = apply_node("sensors.pause", signal=Signal(lead, 100), **inputs)
    assert rows(flags["findings"], "start", "end") == found


@pytest.mark.parametrize("fault", ["saturated", "noise"])
def test_a_side_without_contact_is_no_pause_and_alerts_while_it_lasts(fault):
    data = sensors()
    noise = np.random.default_rng(0).normal(0, 3, (25 * FS, 4))
    data[20 * FS : 45 * FS, :4] = 20 if fault == "saturated" else noise
    assert rows(chair(data)["findings"], "finding") == [("lost_contact",)]
    with flowecg.stream("chair", fs=FS, unit="mV", channels=SENSORS) as live:
        alerts = live.push(data[: 45 * FS])["alerts"]
    assert rows(alerts, "finding", "state") == [("lost_contact", "opened")]


def test_beats_lost_in_a_short_dropout_are_no_pause():
    data = sensors()
    data[20 * FS : 23 * FS] = np.nan
    assert not len(chair(data)["findings"])


def test_an_excluded_span_makes_its_windows_unusable(tmp_path):
    edits = tmp_path / "edits.csv"
    edits.write_text(f"action,sample,end,label\nexclude,{11 * FS},{16 * FS},\n")
    result = chair(sensors(), edits=edits)["windows"]
    assert result["reason"][1:5].tolist() == ["", "excluded", "excluded", ""]
    assert result["usable"].tolist() == result["reliable"].tolist()


def test_a_span_declared_usable_overrules_the_judge(tmp_path):
    data, edits = sensors(), tmp_path / "edits.csv"
    data[20 * FS : 30 * FS] = np.random.default_rng(0).normal(0, 1, data[: 10 * FS].shape)
    edits.write_text(f"action,sample,end,label\nusable,{20 * FS},{30 * FS},\n")
    assert not chair(data)["windows"].between(20 * FS, 30 * FS)["usable"].any()
    assert chair(data, edits=edits)["windows"].between(20 * FS, 30 * FS)["usable"].all()
