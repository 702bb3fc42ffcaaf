import numpy as np
import pytest

import flowecg
from benchmarks.findings import FS, alert_delay_s, heartbeats
from flowecg.testing import apply_node
from flowecg_morphology.ensemble.measure import MARKS
from flowecg_morphology.waves import network


@pytest.mark.parametrize("pipeline", ["buffer", "holter"])
@pytest.mark.parametrize(("bpm", "onset_s"), [(70, 0), (70, 22), (55, 23), (90, 25)])
def test_a_long_pr_gives_an_alert_within_27_s(pipeline, bpm, onset_s):
    assert 0 < alert_delay_s(pipeline, bpm, onset_s) <= 27


def test_the_rules_hold_up_no_faster_alert_in_holter():
    lead = heartbeats(70, 35)
    with flowecg.stream("holter", fs=FS, unit="mV") as stream:
        for end in range(FS, len(lead), FS):
            assert end - stream.push(lead[end - FS : end])["alerts"].until <= FS


def test_record_100_has_no_long_qtc(data):
    assert "long_qtc" not in flowecg.run("holter", data / "mitdb/100.hea")["findings"]["finding"]


def test_record_219_has_no_av_block_in_its_fibrillation(data):
    import wfdb

    labels = wfdb.rdann(str(data / "mitdb/219"), "atr")
    changes = [(s, n) for s, n in zip(labels.sample, labels.aux_note, strict=True) if n[:1] == "("]
    starts, rhythms = zip(*changes, strict=True)
    found = flowecg.run("buffer", data / "mitdb/219.hea", overrides={"ecg.channel": 0})["findings"]
    blocks = found.take(found["finding"] == "first_degree_av_block")
    middles = np.searchsorted(starts, (blocks["start"] + blocks["end"]) // 2) - 1
    assert {rhythms[each].strip("(\0") for each in middles} == {"N"}


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (172, {"right_bundle_branch_block", "left_axis_deviation"}),
        (180, {"left_bundle_branch_block"}),
    ],
)
def test_bundle_branch_block_on_ptbxl(data, record, expected):
    found = set(flowecg.run("resting12", data / f"ptbxl/{record:05}_hr.hea")["findings"]["finding"])
    assert expected <= found
    assert not [name for name in found if name.endswith("st_elevation")]


@pytest.mark.parametrize(("sd_s", "expected"), [(0.011, []), (0.025, ["wide_qrs"])])
def test_marks_that_lie_too_far_out_make_no_wide_qrs(sd_s, expected):
    from_beat_s = np.arange(20 * FS) / FS % 1 - 0.5
    signal = flowecg.Signal(np.exp(-0.5 * (from_beat_s / sd_s) ** 2), FS, last=True)
    beats = flowecg.BeatLog(FS).emit(np.arange(FS // 2, 20 * FS, FS), 20 * FS)
    averaged = apply_node("ensemble.average", signal=signal, beats=beats)

    def marked(rows):
        columns = {name: rows[name] for name in ("sample", "channel")}
        columns |= {name: np.full(len(rows), np.nan) for name in MARKS}
        columns |= {"qrs_on": rows["sample"] - 0.08 * FS, "qrs_off": rows["sample"] + 0.08 * FS}
        return flowecg.Table(columns, fs=FS, until=rows.until)

    marks = {"waves": marked(averaged["matches"]), "template_waves": marked(averaged["templates"])}
    parameters = apply_node("ensemble.parameters", signal=signal, **averaged, **marks)
    assert np.nanmedian(parameters["qrs_ms"]) == pytest.approx(160)
    assert list(apply_node("ensemble.findings", parameters=parameters)["finding"]) == expected


def test_the_published_pipeline_runs_without_the_network(monkeypatch):
    monkeypatch.delattr(network.Network, "score")
    lead = heartbeats(70, 30)
    found = flowecg.run("buffer_published", lead, fs=FS, unit="mV")["findings"]
    assert list(found["finding"]) == ["first_degree_av_block"]
    assert found["value"][0] == pytest.approx(280, abs=20)


@pytest.mark.parametrize(("ratio", "phase"), [(4, 0.25), (4, 0.5), (5, 0.5)])
def test_flutter_with_steady_conduction_is_no_av_block(ratio, phase):
    time_s, cycle_s = np.arange(22 * 250) / 250, 0.25
    from_beat_s = (time_s + 0.1) % (ratio * cycle_s) - 0.1
    waves = [(1, 0, 0.012), (-0.2, 0.03, 0.012), (0.2, 0.25, 0.045)]
    lead = sum(size * np.exp(-0.5 * ((from_beat_s - at) / sd) ** 2) for size, at, sd in waves)
    lead += 0.25 * np.exp(-0.5 * (((time_s / cycle_s + phase) % 1 - 0.5) / 0.14) ** 2)
    lead += np.random.default_rng(0).normal(0, 0.008, len(lead))

    def findings(drop):
        overrides = {"ensemble.measure.drop_flutter_waves": drop}
        return flowecg.run("buffer", lead, fs=250, unit="mV", overrides=overrides)["findings"]

    assert "first_degree_av_block" in findings(drop=False)["finding"]
    assert "first_degree_av_block" not in findings(drop=True)["finding"]
