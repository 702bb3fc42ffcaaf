"""The `beats` pipeline on recordings."""

import csv

import numpy as np
import pytest

import flowecg
from flowecg.compare.scoring.beats import read_reference


def test_every_device_file_gives_its_heart_rate(data):
    with (data / "devices" / "expected.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["fs_hz"] != "RR"]
    rows = [row for row in rows if row["heart_rate_bpm"] != "none"]
    assert len(rows) > 10
    for row in rows:
        fs = float(row["fs_hz"]) if row["options"] else None
        summary = flowecg.run("beats", data / "devices" / row["file"], fs=fs).summary
        expected_bpm = pytest.approx(float(row["heart_rate_bpm"]), rel=0.05)
        assert summary["heart_rate_bpm"] == expected_bpm, row["file"]
        assert summary["usable_share"] >= (0.5 if "gaps" in row["file"] else 0.8), row["file"]


@pytest.mark.parametrize("detector", ["qrs.flow", "qrs.hamilton", "qrs.slope"])
def test_a_recorder_without_a_heart(data, detector):
    path = data / "devices" / "faros_no_heartbeat.EDF"
    result = flowecg.run("beats", path, overrides={"detect.use": detector})
    assert result.summary["heart_rate_bpm"] is None
    assert "no usable ECG" in result.warnings[-1]
    assert detector != "qrs.flow" or result.summary["beats"] <= 1


# Paced, bigeminy, multiform ventricular beats, and atrial and ventricular runs.
@pytest.mark.parametrize("record", ["102", "106", "116", "119", "209", "223"])
def test_clean_arrhythmia_is_usable(data, record):
    assert flowecg.run("beats", data / "mitdb" / f"{record}.hea").summary["usable_share"] > 0.97


@pytest.mark.parametrize(("record", "most"), [("em", 0.08), ("ma", 0.01), ("bw", 0.02)])
def test_recorded_noise_is_not(data, record, most):
    result = flowecg.run("beats", data / "nstdb" / f"{record}.hea", channel=0)
    assert result.summary["usable_share"] < most


def test_only_the_noisy_stretches_of_a_stress_test_are_unusable(data):
    spans = flowecg.run("beats", data / "nstdb" / "118e_6.hea")["quality"]
    # From the fifth minute on, two minutes of noise alternate with two without.
    start_s = spans["start"] / 360
    is_noisy = (start_s >= 300) & ((start_s - 300) % 240 < 120)
    assert spans["usable"][is_noisy].mean() < 0.15
    # The noise has lulls in which the beats are right, so few usable windows are wrong.
    labels = read_reference(data / "nstdb" / "118e_6.hea").samples
    true_bpm = np.interp(
        spans["start"] + 1800, labels[5:-5], 216_000 / (labels[10:] - labels[:-10])
    )
    assert np.count_nonzero(np.abs(spans["heart_rate_bpm"] / true_bpm - 1) > 0.2) <= 3
    assert spans["usable"][~is_noisy].mean() > 0.97
