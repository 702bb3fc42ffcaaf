from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import flowecg
from flowecg import Annotation, InputError
from flowecg.testing import apply_node, synthetic_ecg
from flowecg_hrv.marker_segments import from_durations, from_markers
from flowecg_hrv.segment_files import file_for, read_segments

EVENING = datetime(2025, 3, 1, 21, 30)


@pytest.fixture
def written(tmp_path):
    def write(*lines):
        path = tmp_path / "segments.csv"
        path.write_text("\n".join(lines), "utf-8")
        return path

    return write


@pytest.mark.parametrize("chunk", [None, 41_000])
def test_a_segment_is_measured_as_a_record_of_its_own(as_beats, wandering, written, chunk):
    path = written("name,start_s,end_s", "second,300,600", "all,0,5000", "late,2000,3000")
    settings = {"segments": str(path), "method": "hrv.welch", "nnxx_ms": 30, "detrend": "linear"}
    beats, warnings = as_beats(wandering(1100)), []
    result = apply_node("hrv.standard", settings, beats=beats, chunk=chunk, warnings=warnings)
    segments, summary, hrv = (result[name] for name in ("segments", "summary", "hrv"))
    assert list(segments) == ["name", *summary]
    assert list(segments["name"]) == ["second", "all", "late"]
    for name in summary:
        assert segments[name][1] == pytest.approx(summary[name][0], nan_ok=True), name
        if name in hrv and name != "reason":
            assert segments[name][0] == pytest.approx(hrv[name][1], nan_ok=True), name
    assert (segments["nn_count"][2], segments["reason"][2]) == (0, "outside the record")
    assert "holds 0 s of the segment 'late'" in warnings[-1]


def test_conditions_get_their_own_spectra(analyse, tones, written):
    rr_ms = np.concatenate([tones({0.25: 40}, 900, 200), tones({0.1: 30}, 800, 200)])
    path = written("name,start_s,end_s", "rest,10,190", "task,210,390")
    segments = analyse(rr_ms, segments=str(path))["segments"]
    assert list(segments["hf_ms2"]) == pytest.approx([800, 0], rel=0.03, abs=1)
    assert list(segments["lf_ms2"]) == pytest.approx([0, 450], rel=0.03, abs=1)


def test_a_run_takes_the_rows_of_its_record(tmp_path, written, wandering):
    np.savetxt(tmp_path / "007.txt", wandering(200))
    path = written("Record;Name;start_s;end_s", "7;a;0;60,5", "8;b;0;9", ";c;1;2", "007.txt;d;1;2")
    segments = flowecg.run("rr", tmp_path / "007.txt", segments=path)["segments"]
    assert list(segments["name"]) == ["a", "c", "d"]
    assert segments["end_s"][0] == 60.5


def test_a_file_per_record(tmp_path):
    record = Path("data/p1.edf")
    assert file_for(str(tmp_path), record) == tmp_path / "p1.csv"
    assert file_for("logs/{record}_events.csv", record) == Path("logs/p1_events.csv")


@pytest.mark.parametrize(
    ("times", "hours"),
    [
        ("22:00,06:00", (0.5, 8.5)),
        ("8:00:00,20:00:00", (10.5, 22.5)),
        ("21:00,22:00", (-0.5, 0.5)),
        ("10:30 PM,12:30 am", (1, 3)),
        ("23:00,24:00", (1.5, 2.5)),
        ("2025-03-02 21:30,2025-03-02T22:00:00.000", (24, 24.5)),
        ("2025-03-02 23:30,01:30", (26, 28)),
    ],
)
def test_clock_times(written, times, hours):
    (segment,) = read_segments(written("name,start,end", f"x,{times}"), None, EVENING)
    assert (segment.start_s / 3600, segment.end_s / 3600) == hours


def test_time_zones_are_converted(written):
    path = written("name,start,end", "x,2025-03-01T21:00Z,23:00+01:00")
    began = datetime.fromisoformat("2025-03-01T21:30+01:00")
    assert read_segments(path, None, began) == [("x", 1800, 5400)]


@pytest.mark.parametrize(
    ("header", "row", "began", "message"),
    [
        ("start_s,end_s", "a,60,60", None, "not after its start"),
        ("start_s,end_s", "a,-5,60", None, "Count seconds"),
        ("start_s,end_s", "a,0,soon", None, "plain number"),
        ("start_s,end_s", "a,0,", None, "no end"),
        ("start_s,end_s", ",0,60", None, "no name"),
        ("start_s,end_s", "a,0,22:00", EVENING, "mixes"),
        ("start,end", "a,0,60", EVENING, "seconds under start_s"),
        ("start,end", "a,22:00,23:00", None, "no start time"),
        ("start,end", "a,22:00,25:00", EVENING, "hour"),
        ("start,end", "a,01/02/2025 22:00,23:00", EVENING, "no clock time"),
        ("start,end", "a,22:00Z,23:00Z", EVENING, "time zone"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(written, header, row, began, message):
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        read_segments(written(f"name,{header}", "", row), None, began)


def test_annotations_with_a_duration_are_segments(analyse):
    marks = [Annotation("lights off", 5.0), Annotation("rest", 10.0, 70.0)]
    assert from_durations(marks, "it") == [("rest", 10, 70)]
    with pytest.raises(InputError, match="no annotation with a duration"):
        analyse(np.full(50, 800.0), segments="annotations")


def test_an_edf_file_gives_its_annotations_and_its_clock(tmp_path, written):
    edfio = pytest.importorskip("edfio")
    lead = synthetic_ecg(90, 250)[0].lead()
    edf = edfio.Edf(
        [edfio.EdfSignal(np.array(lead), 250, label="ECG", physical_dimension="mV")],
        recording=edfio.Recording(startdate=EVENING.date()),
        starttime=EVENING.time(),
        annotations=[edfio.EdfAnnotation(10, 60, "rest")],
    )
    edf.write(tmp_path / "night.edf")
    for given in ("annotations", written("name,start,end", "rest,21:30:10,21:31:10")):
        row = flowecg.run("hrv", tmp_path / "night.edf", segments=given)["segments"]
        assert (row["name"][0], row["start_s"][0], row["end_s"][0]) == ("rest", 10, 70)
        assert row["nn_count"][0] > 50


MARKERS = [
    Annotation("rest", 10.0),
    Annotation("Stimulus/S  1", 70.0),
    Annotation("C+5", 80.0, 85.0),
    Annotation("Stimulus/S  1", 100.0),
    Annotation("end", 130.0),
]


@pytest.mark.parametrize(
    ("rules", "spans"),
    [
        ("rest..end", [("rest", 10, 130)]),
        ("rest", [("rest", 10, 70)]),
        ("C+5", [("C+5", 80, 85)]),
        ("task = s1+20s", [("task", 70, 90), ("task", 100, 120)]),
        ("end.., ..rest", [("start", 0, 10), ("end", 130, np.inf)]),
        ("r*+1.5min,a=REST..S 1", [("rest", 10, 100), ("a", 10, 70)]),
    ],
)
def test_markers_give_segments(rules, spans):
    assert from_markers(rules, MARKERS, pytest.fail) == spans


def test_a_missing_marker_is_refused_and_a_missing_end_reported():
    with pytest.raises(InputError, match=r"no marker 'task'\. Its markers are 'rest', 'Stimulus"):
        from_markers("rest..task", MARKERS, pytest.fail)
    warnings = []
    assert from_markers("S1..S1", MARKERS, warnings.append) == [("Stimulus/S  1", 70, 100)]
    assert "at 100 s" in warnings[0]
