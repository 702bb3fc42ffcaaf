"""What the report and the terminal say was found, not found, not read and not looked for."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flowecg
from flowecg import Alerts, BeatLog, FindingKind, Signal, Spans
from flowecg.runtime.live_state import LiveState
from flowecg.runtime.outline import outline_text
from flowecg.runtime.watcher import Update
from flowecg.testing import apply_node, synthetic_ecg
from tests.flowecg_report.test_holter_report import sections
from tests.flowecg_report.test_report import figures_of

FIBRILLATION = "ventricular fibrillation or flutter"
LABEL_RULES = ("ventricular run", "supraventricular run")


def spans(fs=100, until=6000, **columns):
    return Spans({name: np.array(each) for name, each in columns.items()}, fs=fs, until=until)


def said(result):
    """The report's summary, and the terminal's line."""
    return sections(result.folder / "report.html")["Summary"], outline_text(result.info)


def listed(heading, text):
    """The titles after a heading, up to the next one."""
    found = re.search(f"{heading}: ([a-z, ]*)", text)
    return [each.strip() for each in found[1].split(",")] if found else []


def run_rhythm(folder, signal, fs=250, **overrides):
    inputs = {"beats": "rhythm.beats", "findings": "all_findings", "readable": "read"}
    report = {"report.use": "sink.report", "report.inputs": inputs}
    return flowecg.run("rhythm", signal, fs=fs, overrides=report | overrides, out=folder)


def test_a_possible_episode_is_neither_hidden_nor_taken_for_a_likely_one(tmp_path):
    lead, beats = synthetic_ecg(60, fs=100)
    findings = spans(
        finding=["bigeminy", "pause", "pause", "ventricular_run", "ventricular_run"],
        start=[100, 1000, 2000, 4000, 5000],
        end=[900, 1250, 2900, 4100, 5200],
        value=[5.0, 2500, 9000, 3, 6],
        certainty=["likely", "likely", "possible", "possible", "unsure"],
    )
    leads = Signal(np.tile(lead.data, 5), 100, channels=(*lead.channels, *"abcd"), unit="mV")
    apply_node(
        "sink.report", signal=lead, leads=leads, findings=findings, beats=beats, out=tmp_path
    )
    path = tmp_path / "sink.report.html"
    page = sections(path)
    assert page["Summary"].startswith(
        "possible Ventricular run 2 times, 3.0 s in all; the longest at 0:00:50, for 2.0 s: 6 beats"
        " strip 1 likely Pause at 0:00:10, for 2.5 s: 2,500 ms strip 2"
        " possible Pause at 0:00:20, for 9.0 s: 9,000 ms strip 3"
    )
    assert "longest pause 2.5 s at 0:00:10 longest pause (possible) 9.0 s" in page["Summary"]
    assert "longest RR" not in page["Summary"] and "Also flagged: bigeminy" in page["Summary"]
    assert "Possible pause" in page["ECG"]
    drawn = [[each["name"] for each in plot["data"] if "dx" in each] for plot in figures_of(path)]
    assert drawn[:3] == [list(leads.channels)] * 3


def test_a_long_slow_run_does_not_hide_a_fast_one(tmp_path):
    runs = {"start": [100, 4000], "end": [2500, 4200], "value": [31.0, 7], "evidence": ["a", "b"]}
    apply_node("sink.report", findings=spans(finding=["ventricular_run"] * 2, **runs), out=tmp_path)
    summary = sections(tmp_path / "sink.report.html")["Summary"]
    assert "the longest at 0:00:01, for 24.0 s: a The fastest at 0:00:40, for 2.0 s: b" in summary


def test_a_live_alert_says_if_it_is_only_possible():
    row = {"sample": [5], "finding": ["pause"], "state": ["opened"], "evidence": [""]}
    for more, title in (({}, "pause"), ({"certainty": ["possible"]}, "possible pause")):
        state = LiveState(lambda name: FindingKind(name))
        alerts = Alerts({k: np.array(v) for k, v in (row | more).items()}, fs=100, until=9)
        (news,) = state.add(Update(None, None, {"alerts": alerts})).alerts
        assert news["title"] == state.open_alerts[0]["title"] == title


def test_none_is_said_of_what_was_read_by_the_rules_that_ran(tmp_path):
    signal = synthetic_ecg(60, fs=250)[0].lead().copy()
    signal[5000:8750] = np.nan
    for text in said(run_rhythm(tmp_path, signal, **{"rhythm.pause_ms": None})):
        share = float(re.search(r"None in the (\S+)% that was read", text)[1])
        assert 70 <= share <= 75 and re.search(r"Not read: 1[5-8](\.0)? s \(gap\)", text)
        assert {*LABEL_RULES, FIBRILLATION} <= set(listed("that was read", text))
        assert "pause" in listed("Not looked for", text)
        assert "pause" not in listed("that was read", text)


@pytest.mark.parametrize(
    ("fs", "overrides", "unsought"),
    [
        (250, {"rhythm.run": None}, LABEL_RULES[:1]),
        (250, {"all_findings.inputs": ["rhythm.findings"]}, [FIBRILLATION]),
        (90, {}, LABEL_RULES),
        (250, {"max_rate_bpm": 1000}, [*LABEL_RULES, FIBRILLATION]),
    ],
)
def test_what_no_rule_could_find_was_not_looked_for(tmp_path, fs, overrides, unsought):
    report, line = said(run_rhythm(tmp_path, synthetic_ecg(20, fs=fs)[0].data, fs, **overrides))
    assert set(unsought) <= set(listed("Not looked for", report))
    for text in (report, line):
        assert "pause" in listed("that was read", text)
        assert not set(unsought) & set(listed("that was read", text))


def test_of_a_record_that_was_not_read_nothing_is_denied(tmp_path):
    for text in said(run_rhythm(tmp_path, np.full(5000, np.nan))):
        assert "None" not in text and "none" not in text
        assert "pause" in listed("Not looked for", text)


def test_a_false_beat_sets_no_maximum_rate(tmp_path):
    samples = np.sort(np.append(500 * np.arange(1, 120), 30_178))
    apply_node("sink.report", beats=BeatLog(1000).emit(samples, 60_000), out=tmp_path)
    assert "maximum 120 bpm" in sections(tmp_path / "sink.report.html")["Summary"]


def test_an_interval_that_the_pause_rule_rejects_is_not_the_longest(tmp_path):
    """The beats of 5 s are missed, though their complexes are plain in the signal."""
    signal, beats = synthetic_ecg(40, fs=250)
    missed = beats["sample"][(beats["time_s"] > 15) & (beats["time_s"] < 20)]
    kept = tmp_path / "beats.txt"
    np.savetxt(kept, np.setdiff1d(beats["sample"], missed) / 250, "%.3f")
    np.save(tmp_path / "ecg.npy", signal.lead())
    detect = {"use": "source.beats", "with": {"path": str(kept), "fs": 250}}
    summary, _ = said(run_rhythm(tmp_path, tmp_path / "ecg.npy", detect=detect))
    assert re.search(r"longest RR 0\.9\d s", summary) and re.search(r"minimum 6\d bpm", summary)


def test_a_figure_has_one_value_everywhere(cli):
    """With ectopic beats, fibrillation and a gap, each of which once set the figures apart."""
    episodes = [{"kind": "atrial_fibrillation", "start_s": 320, "duration_s": 80}]
    settings = {"duration_s": 400, "fs": 125, "ectopic_share": 0.15, "episodes": episodes}
    nodes = {
        "ecg": {"use": "source.simulator", "with": settings},
        "signal": {"use": "sink.signal", "inputs": "ecg.signal"},
        "truth": {"use": "sink.table", "inputs": "ecg.beats"},
    }
    Path("made.yaml").write_text(json.dumps({"nodes": nodes}))
    made = flowecg.run("made.yaml")
    signal = made["signal"].lead().copy()
    signal[20 * 125 : 60 * 125] = np.nan
    for name, values in (("a", signal), ("b", signal[:1250])):
        np.save(name, values)
    done = cli("run", "holter", "a.npy", "b.npy", "--fs", "125")
    result = flowecg.load("out/a")
    summary, page = result.summary, sections(result.folder / "report.html")
    cohort, own = (pd.read_csv(each).iloc[0] for each in ("out/summary.csv", "out/a/summary.csv"))
    assert json.loads(cohort[list(summary)].to_json()) == pytest.approx(summary)
    assert list(cohort.index[7:10]) == ["usable_share", "heart_rate_bpm", "beats"]
    shared = [name for name in summary if name in own]
    assert {"heart_rate_bpm", "rmssd_ms", "breaths_per_min"} <= set(shared)
    assert json.loads(own[shared].to_json()) == pytest.approx({n: summary[n] for n in shared})

    truth = made["truth"]
    true_ms = truth["rr_ms"][(truth["time_s"] < 20) | (truth["time_s"] > 61)]
    rate_bpm = summary["heart_rate_bpm"]
    assert rate_bpm == pytest.approx(60_000 / np.nanmean(true_ms), abs=0.5)
    assert f"heart rate {rate_bpm:.0f} bpm" in done.err
    assert f"mean {rate_bpm:.0f} bpm" in page["Summary"]
    assert f"AF burden {summary['af_burden_percent']:.1f}%" in page["Summary"]
    for text in (" ".join(done.err.split()), page["Summary"]):
        assert f"None in the {summary['read_share']:.1%} that was read" in text
    assert sum(result.info["unread_s_by_reason"].values()) == summary["unread_s"]

    table = re.search(
        r'class="numbers totals">(.*?)</table>', (result.folder / "report.html").read_text("utf-8")
    )[1]
    header, *_, total = (re.findall("<t[dh]>(.*?)<", row) for row in table.split("<tr>")[1:])
    total = {
        name: float(cell.rstrip("%"))
        for name, cell in zip(header, total, strict=True)
        if cell[-1] not in "l?"
    }
    expected = {
        "read": 100 * summary["read_share"],
        "usable": 100 * summary["usable_share"],
        "beats": summary["beats"],
        "mean": round(rate_bpm),
        "V": summary["ventricular_beats"],
        "AF burden": summary["af_burden_percent"],
    }
    assert {name: total[name] for name in expected} == pytest.approx(expected, abs=0.06)
    assert (len(result["beats"]), len(result["findings"])) == (
        summary["beats"],
        summary["findings"],
    )
