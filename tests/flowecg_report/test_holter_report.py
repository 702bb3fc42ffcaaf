"""The report's figures, for beats and findings whose true values are known."""

import html
import json
import re

import numpy as np
import pytest

import flowecg
from flowecg import BeatLog, Spans
from flowecg.testing import apply_node


def sections(path):
    """The text of each section, with its cells and tiles set apart by single spaces."""
    found = re.findall(r"<h2>(.*?)</h2>(.*?)</section>", path.read_text("utf-8"), re.S)
    return {name: " ".join(html.unescape(re.sub("<.*?>", " ", s)).split()) for name, s in found}


@pytest.fixture(scope="module")
def three_hours(tmp_path_factory):
    """60 bpm, with an hour at 120 bpm; a noisy minute at 240 bpm must not count."""
    rr_ms = np.repeat([1000, 500, 1000, 250, 1000], [3600, 7200, 1800, 240, 1740])
    labels = np.full(len(rr_ms), "N")
    labels[100:4000:100], labels[12000:12003], labels[12600:12840] = "V", "S", "Q"
    end = int(rr_ms.sum())
    beats = BeatLog(1000).emit(np.cumsum(rr_ms) - 100, end).with_columns({"label": labels})
    rows = [
        ("pause", 60, 62.5, 2500, "short"),
        ("ventricular_run", 100, 102, 4, "four"),
        ("bradycardia", 200, 900, 48, "48"),
        ("bradycardia", 1000, 1010, 39, "slowest"),
        ("atrial_fibrillation", 3000, 4500, 1, "first part"),
        ("atrial_fibrillation", 4500, 5400, 1, "second part"),
        ("atrial_fibrillation", 6000, 7900, 1, "shorter"),
        ("pause", 8000, 8004.2, 4200, "long"),
    ]
    columns = dict(
        zip(
            ("finding", "start", "end", "value", "evidence"),
            map(np.array, zip(*rows, strict=True)),
            strict=True,
        )
    )
    columns |= {edge: (1000 * columns[edge]).astype(int) for edge in ("start", "end")}
    findings = Spans(columns, fs=1000, until=end)
    streams = [findings.take(slice(0, None, 2)), findings.take(slice(1, None, 2))]
    folder = tmp_path_factory.mktemp("report")
    apply_node("sink.report", beats=beats, findings=streams, out=folder, chunk=1_000_000)
    return sections(folder / "sink.report.html")


def test_the_summary(three_hours):
    summary = three_hours["Summary"]
    assert "minimum 60 bpm at 0:00:04 mean 80 bpm maximum 120 bpm at 1:00:01" in summary
    assert "S, supraventricular 3 <0.1% V, ventricular 39 0.3%" in summary
    assert "ventricular run 4 beats at 0:01:40 longest pause 4.2 s at 2:13:20" in summary
    assert summary.startswith("likely Ventricular run at 0:01:40, for 2.0 s: four likely Pause 2 ")


def test_the_hourly_table(three_hours):
    assert "0:00:00 3,600 60 60 60 0 35 0 1 1 16.7%" in three_hours["Hourly table"]
    assert "1:00:00 7,200 64 120 120 0 4 0 0 0 83.3%" in three_hours["Hourly table"]


def test_the_worst_episode_of_each_kind(three_hours):
    findings = three_hours["Findings"]
    assert "atrial fibrillation or flutter 2 1 h 11 min 0:50:00, 40 min 0 s" in findings
    assert "slowest" in findings and "long" in findings and "short " not in findings


def test_clock_time_segments_and_breathing(tmp_path):
    (tmp_path / "s.csv").write_text("name,start_s,end_s\n<i>rest,0,150\ntask,100,310\n")
    source = {"use": "source.simulator", "with": {"duration_s": 320, "fs": 125}}
    changes = {"ecg": source, "ecg.start_time": "2024-12-31T23:58:30"}
    result = flowecg.run("holter", overrides=changes, segments=tmp_path / "s.csv", out=tmp_path)
    page = sections(result.folder / "report.html")
    assert re.search(r"23:58:30 100% .* 00:00:00 100% ", page["Hourly table"])
    assert page["Segments"].startswith("<i>rest task from 23:58:30 00:00:10 to 00:01:00 00:03:40")
    text = (result.folder / "report.html").read_text("utf-8")
    figures = json.loads(re.search(r'id="figures">(.*?)</script>', text).group(1))
    assert [each["label"]["text"] for each in figures[0]["layout"]["shapes"]] == [
        "&lt;i&gt;rest",
        "task",
    ]
    (line,) = (t for f in figures for t in f["data"] if t.get("name") == "breathing rate")
    assert line["x"][0] == pytest.approx(0.25, abs=0.01)


def test_a_resting_report_opens_as_a_carts_does(tmp_path):
    source = {"use": "source.simulator", "with": {"duration_s": 10, "fs": 500, "leads": 12}}
    result = flowecg.run("resting12", overrides={"ecg": source}, out=tmp_path)
    summary = sections(result.folder / "report.html")["Summary"]
    assert re.match(
        r"(69|7[01]) bpm rate 1[56]\d ms PR \d+ ms QRS 3\d\d ms QT .* QTc.* axis", summary
    )
    assert "Normal ECG" in summary and "Research flags" in summary
