from pathlib import Path

import numpy as np
import pytest

import flowecg
from flowecg.testing import assert_same, synthetic_ecg

AV_BLOCK = (102, 141, 182, 191, 209)
NORMAL = (3, 4, 5, 6, 7, 9, 10, 13, 14, 16)


def simulated(pipeline, **settings):
    overrides = {f"ecg.{key}": value for key, value in settings.items()}
    return flowecg.run(pipeline, overrides={"ecg.use": "source.simulator", **overrides})


def ptbxl_findings(data, pipeline, record):
    return set(flowecg.run(pipeline, data / f"ptbxl/{record:05}_hr.hea")["findings"]["finding"])


@pytest.mark.parametrize("pipeline", ["resting12", "buffer"])
def test_av_block_on_ptbxl(data, pipeline):
    def flagged(records):
        return sum("first_degree_av_block" in ptbxl_findings(data, pipeline, r) for r in records)

    assert flagged(AV_BLOCK) >= 4
    assert flagged(NORMAL) == 0


def test_infarction_and_bundle_branch_block_on_ptbxl(data):
    assert "inferior_st_elevation" in ptbxl_findings(data, "resting12", 189)
    assert all("wide_qrs" in ptbxl_findings(data, "resting12", record) for record in (172, 180))


def test_global_intervals_agree_with_the_mortara_machine(data):
    pytest.importorskip("pydicom")
    table = flowecg.run("resting12", data / "devices/mortara_12lead.dcm")["measurements"]
    assert (len(table), table["channel"][-1]) == (13, "global")
    for name, theirs, tolerance in (
        ("pr", 161, 15),
        ("qrs", 75, 20),
        ("qt", 368, 25),
        ("rr", 982, 5),
    ):
        assert table[f"{name}_ms"][-1] == pytest.approx(theirs, abs=tolerance)


@pytest.mark.parametrize("pipeline", ["holter", "buffer"])
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, set()),
        ({"pr_ms": 260}, {"first_degree_av_block"}),
        ({"qtc_ms": 530}, {"long_qtc"}),
        ({"heart_rate_bpm": 40}, {"bradycardia"}),
        ({"heart_rate_bpm": 140, "pr_ms": 130, "lf_ms2": 50, "hf_ms2": 20}, {"tachycardia"}),
        ({"ectopic_share": 0.1}, {"atypical_beats"}),
    ],
)
def test_simulated_conditions_are_flagged(pipeline, settings, expected):
    expected = expected - {"atypical_beats"} if pipeline == "holter" else expected
    assert set(simulated(pipeline, duration_s=60, **settings)["findings"]["finding"]) == expected


@pytest.mark.parametrize("pipeline", ["holter", "buffer"])
@pytest.mark.parametrize("pause_s", [1.5, 4.0])
def test_a_pause_is_flagged_and_a_gap_is_not(pipeline, pause_s):
    signal, beats = synthetic_ecg(60)
    at = beats["sample"][28] + 125
    quiet = signal.lead()[at] + np.random.default_rng(0).normal(0, 0.005, round(250 * pause_s))
    for filler, expected in ((quiet, 1), (quiet * np.nan, 0)):
        result = flowecg.run(pipeline, np.insert(signal.lead(), at, filler), fs=250)
        assert (result["findings"]["finding"] == "pause").sum() == expected


@pytest.mark.parametrize("pipeline", ["holter", "buffer", "resting12"])
def test_noise_alone_gives_no_finding(pipeline):
    noise = np.random.default_rng(0).normal(0, 0.2, 15_000)
    assert not len(flowecg.run(pipeline, noise, fs=250, unit="mV")["findings"])


def test_holter_does_not_depend_on_the_chunks(data):
    import wfdb

    lead = wfdb.rdrecord(str(data / "nstdb/119e06"), sampfrom=90_000, sampto=220_000).p_signal[:, 0]
    lead[100_000:103_000] = np.nan
    whole, pieces = (flowecg.run("holter", lead, fs=360, chunk=size) for size in (None, 997))
    for name in ("parameters", "findings", "hrv", "summary", "changes"):
        assert len(whole[name])
        assert_same(pieces[name], whole[name], name)


def bells(bpm, *waves):
    """20 s at 250 Hz of a narrow QRS and further waves, each (offset in s, height, SD in s)."""
    time_s = np.arange(5000)[:, None] / 250 - np.arange(0.6, 19.5, 60 / bpm)
    qrs = (-0.025, -0.12, 0.008), (0, 1.1, 0.01), (0.027, -0.22, 0.009)
    lead = np.random.default_rng(0).normal(0, 0.005, 5000)
    for at, height, width in (*qrs, *waves):
        lead += height * np.exp(-0.5 * np.minimum(((time_s - at) / width) ** 2, 200)).sum(axis=1)
    return lead


@pytest.mark.parametrize("bpm", [100, 110, 140])
def test_the_t_before_is_not_taken_for_a_missing_p(bpm):
    result = flowecg.run("holter", bells(bpm, (0.25, 0.3, 0.04)), fs=250, unit="mV")
    assert np.isfinite(result["waves"]["p_peak"]).mean() < 0.1
    assert "first_degree_av_block" not in result["findings"]["finding"]


def test_a_p_close_to_the_t_before_keeps_its_pr():
    lead = bells(140, (-0.17, 0.15, 0.022), (0.183, 0.3, 0.029))
    parameters = flowecg.run("holter", lead, fs=250, unit="mV")["parameters"]
    assert np.nanmedian(parameters["pr_ms"]) == pytest.approx(175, abs=20)


def test_a_high_st_segment_at_a_slow_rate_is_not_motion():
    lead = bells(42, (-0.16, 0.15, 0.022), (0.1, 0.6, 0.05), (0.2, 0.6, 0.06), (0.33, 0.8, 0.06))
    leads = np.column_stack([lead, lead])
    result = flowecg.run("resting12", leads, fs=250, unit="mV", channels=["II", "III"])
    assert "inferior_st_elevation" in result["findings"]["finding"]


def test_st_rules_that_cannot_run_are_warned_of():
    leads = np.tile(bells(70, (0.25, 0.3, 0.04))[:2500, None], 6)
    unnamed = flowecg.run("resting12", leads, fs=250, unit="mV")
    assert any("Name the leads" in each for each in unnamed.info["warnings"])
    leads[:, 2] = 0
    names = ["I", "II", "III", "aVR", "aVL", "aVF"]
    one_lost = flowecg.run("resting12", leads, fs=250, unit="mV", channels=names)
    assert any("beats of III" in each for each in one_lost.info["warnings"])


def test_resting12_works_with_a_flat_lead_ii():
    names = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
    signal, beats = synthetic_ecg(10, 500, names)
    leads = signal.data * (np.arange(12) != 1)
    result = flowecg.run("resting12", leads, fs=500, unit="mV", channels=names)
    assert len(result["beats"]) == len(beats)
    assert result["quality"]["usable"].all()
    assert result["measurements"]["pr_ms"][-1] == pytest.approx(165, abs=20)


def test_resting12_warns_of_an_unusable_record():
    noise = np.random.default_rng(0).normal(0, 0.2, (5000, 12))
    warnings = flowecg.run("resting12", noise, fs=500, unit="mV").info["warnings"]
    assert any(each.startswith("assess:") for each in warnings)


def test_buffer_takes_an_accelerometer_from_the_same_file(tmp_path):
    lead = bells(70, (0.25, 0.3, 0.04))
    time_s = np.arange(len(lead)) / 250
    shaking = np.sin(2 * np.pi * 5 * time_s) * (time_s // 2 == 4)
    rows = np.column_stack([time_s, lead + 0.5 * shaking, shaking, 0 * time_s, 1 + 0 * time_s])
    header = "time_s,ECG,ACC_X,ACC_Y,ACC_Z"
    np.savetxt(tmp_path / "patch.csv", rows, "%.4f", ",", header=header, comments="")
    page = (Path(__file__).parents[3] / "docs/methods/ensemble.md").read_text(encoding="utf-8")
    (tmp_path / "patch.yaml").write_text(page.split("```yaml")[2].split("```")[0])
    motion = flowecg.run(tmp_path / "patch.yaml", tmp_path / "patch.csv")["motion"]
    assert list(motion["start"][~motion["usable"]]) == [2000]
