"""Edits of episodes and spans, from the file to the findings and all that follows from them."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flowecg
from flowecg import InputError
from flowecg.kit.edits import Edit, Edits, edits_text, read_edits
from flowecg.testing import assert_same

FS = 250
EPISODES = [
    {"kind": "ventricular_run", "start_s": 15, "duration_s": 3},
    {"kind": "pause", "start_s": 25, "duration_s": 3},
    {"kind": "ventricular_fibrillation", "start_s": 40, "duration_s": 10},
    {"kind": "atrial_fibrillation", "start_s": 80, "duration_s": 70},
]
PIPELINE = """
extends: rhythm
nodes:
  clean: {use: rr.clean, inputs: {beats: rhythm.beats, quality: assess, fibrillation: rhythm.fibrillation}}
  intervals: {use: sink.table, inputs: clean.intervals}
"""  # noqa: E501
STRANGER = """
import numpy as np
from flowecg import Beats, Node, Spans

class Named(Spans):
    column_names = ("finding", "start", "end", "depth")

class Dips(Node, name="acme.dips"):
    def process(self, beats: Beats) -> Named:
        at = beats["sample"][beats["sample"] % 4000 == 0]
        columns = {"finding": np.full(len(at), "dip"), "start": at, "end": at + 3000, "depth": at / 10}
        return Named(columns, fs=beats.fs, until=beats.until)
"""  # noqa: E501


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a synthetic record with edits given as (action, start_s, end_s, label)."""
    folder = tmp_path_factory.mktemp("episodes")
    source = {
        "use": "source.simulator",
        "with": {"duration_s": 180, "fs": FS, "episodes": EPISODES},
    }
    (folder / "signal.yaml").write_text(
        str({"nodes": {"ecg": source, "raw": {"use": "sink.signal", "inputs": "ecg"}}})
    )
    (pipeline := folder / "own.yaml").write_text(PIPELINE)
    ecg = flowecg.run(folder / "signal.yaml")["raw"].lead().copy()
    ecg[160 * FS : 170 * FS] += np.random.default_rng(0).normal(0, 0.7, 10 * FS)

    def run_edited(*rows, **options):
        edits = [Edit(action, round(a * FS), round(b * FS), label) for action, a, b, label in rows]
        (folder / "edits.csv").write_text(edits_text(edits))
        return flowecg.run(pipeline, ecg, fs=FS, unit="mV", edits=folder / "edits.csv", **options)

    return run_edited


@pytest.fixture(scope="module")
def unedited(run):
    return run()


def episodes(result, name, table="findings"):
    return result[table].take(result[table]["finding"] == name)


def span_of(result, name):
    (start,), (end,) = (episodes(result, name)[each] for each in ("start_s", "end_s"))
    return start, end


def between(result, table, column, start_s, end_s):
    return result[table].between(start_s * FS, end_s * FS)[column].tolist()


def test_a_rejected_fibrillation_gives_its_intervals_back(run, unedited):
    name = "atrial_fibrillation"
    result = run(("reject", *span_of(unedited, name), name))
    assert unedited.summary["af_burden_percent"] > 30
    assert result.summary["af_burden_percent"] == 0
    assert result.summary["findings"] == len(result["findings"])
    assert "S" not in between(unedited, "beats", "label", 95, 140)
    assert "S" in between(result, "beats", "label", 95, 140)
    assert not len(episodes(result, name))
    assert not len(episodes(result, name, "alerts"))
    assert set(between(unedited, "intervals", "kind", 95, 140)) == {"fibrillation"}
    assert "fibrillation" not in result["intervals"]["kind"]


def test_the_burden_follows_a_resized_episode_to_the_sample(run, unedited):
    name, (start, end) = "atrial_fibrillation", span_of(unedited, "atrial_fibrillation")
    result = run(("reject", start, end, name), ("episode", 91.2, 122.4, name))
    assert span_of(result, name) == (91.2, 122.4)
    share = result.summary["af_burden_percent"] / unedited.summary["af_burden_percent"]
    assert share == pytest.approx(31.2 / (end - start), abs=1e-3)
    alerts = episodes(result, name, "alerts")
    assert alerts["state"].tolist() == ["opened", "closed"]
    assert set(alerts["certainty"]) == {"confirmed"}


def test_flutter_is_neither_burden_nor_hrv(run, unedited):
    span = span_of(unedited, "atrial_fibrillation")
    result = run(("reject", *span, "atrial_fibrillation"), ("episode", *span, "atrial_flutter"))
    assert span_of(result, "atrial_flutter") == span
    assert result.summary["af_burden_percent"] == 0
    assert set(between(result, "intervals", "kind", 95, 140)) == {"other_rhythm"}
    assert "S" not in between(result, "beats", "label", 95, 140)


def test_ectopic_beats_that_stay_in_hrv_are_warned_of(run, unedited):
    result = run(("usable", 0, 30, ""), overrides={"clean.correction": "none"})
    assert any("HRV includes" in each for each in result.warnings)
    assert not any("HRV includes" in each for each in unedited.warnings)


def test_a_confirmed_episode_keeps_its_figures(run, unedited):
    names = ("pause", "ventricular_run", "atrial_fibrillation")
    result = run(*(("episode", *span_of(unedited, name), name) for name in names))
    for column in ("finding", "start", "end", "value", "evidence"):
        np.testing.assert_array_equal(result["findings"][column], unedited["findings"][column])
    is_confirmed = result["findings"]["certainty"] == "confirmed"
    assert sorted(result["findings"]["finding"][is_confirmed]) == sorted(names)


def test_runs_and_pauses_are_counted_anew(run, unedited):
    start, end = span_of(unedited, "ventricular_run")
    count = episodes(unedited, "ventricular_run")["value"][0]
    pause_s = span_of(unedited, "pause")[0]
    result = run(
        ("reject", start, start + 0.1, "ventricular_run"),
        ("episode", 5, 9, "supraventricular_run"),
        ("reject", pause_s + 1, pause_s + 1.5, "pause"),
        ("episode", 60, 62.5, "pause"),
    )
    assert episodes(result, "ventricular_run")["value"].tolist() == [count - 1]
    assert span_of(result, "ventricular_run")[1] == end
    labels = between(result, "beats", "label", 4.95, 9.05)
    assert set(labels) == {"S"}
    assert episodes(result, "supraventricular_run")["value"][0] == len(labels)
    assert episodes(result, "pause")["value"].tolist() == [2500]


def test_a_usable_span_gives_its_beats_back(run, unedited):
    result = run(("usable", 161.5, 168, ""))
    assert "Q" in between(unedited, "beats", "label", 161.5, 168)
    assert "Q" not in between(result, "beats", "label", 161.5, 168)
    assert between(result, "quality", "usable", 160, 170) == [False, True, False]
    assert all(between(result, "readable", "usable", 161.5, 168))
    gained = result.summary["usable_share"] - unedited.summary["usable_share"]
    assert gained == pytest.approx(6.5 / 180)


def test_a_rejected_flutter_gives_its_beats_back(run, monkeypatch):
    monkeypatch.setattr(
        "flowecg_rhythm.fibrillation.ventricular.VentricularJudge.judge",
        lambda judge, signal, count: (np.full(count, 9.0), np.ones(count, bool)),
    )
    result = run(("reject", 0, 10, "ventricular_fibrillation"))
    assert set(between(result, "beats", "label", 60, 70)) == {"Q"}
    assert set(between(result, "beats", "label", 0, 10)) == {"N"}
    assert between(result, "quality", "usable", 0, 20) == [True, False]


def test_an_added_flutter_takes_its_beats(run):
    result = run(("episode", 60.5, 70.5, "ventricular_fibrillation"))
    assert set(between(result, "beats", "label", 60.5, 70.5)) == {"Q"}
    assert not any(between(result, "quality", "usable", 60.5, 70.5))


def test_an_added_flutter_also_takes_the_ventricular_beats_at_its_start(run):
    result = run(("episode", 15, 22, "ventricular_fibrillation"))
    assert set(between(result, "beats", "label", 15, 22)) == {"Q"}


def test_results_do_not_depend_on_the_chunks(run):
    rows = [
        ("reject", 100.3, 117.1, "atrial_fibrillation"),
        ("episode", 2, 12, "atrial_flutter"),
        ("reject", 43.5, 60, "ventricular_fibrillation"),
        ("episode", 14, 17, "ventricular_run"),
        ("episode", 175, 400, "bradycardia"),
        ("exclude", 150, 165, ""),
        ("usable", 162.2, 167.7, ""),
    ]
    whole, pieces = run(*rows), run(*rows, chunk=701)
    assert span_of(whole, "bradycardia") == (175, 180)
    assert whole.summary == pieces.summary
    for table in whole:
        assert_same(pieces[table], whole[table])


def test_a_mistyped_finding_is_refused(run):
    with pytest.raises(InputError, match=r"line 2: .*Did you mean 'atrial_fibrillation'"):
        run(("reject", 1, 2, "atrial fibrilation"))


@pytest.mark.parametrize("chunk", [None, 1])
def test_a_rule_that_declares_nothing(fresh_registry, write, chunk):
    fresh_registry.load_file(write(STRANGER, "acme.py"))
    pipeline = write("""
        nodes:
          ecg: {use: source.rr}
          dips: {use: acme.dips, inputs: ecg}
          found: {use: sink.table, inputs: dips}
        """)

    def found(rows):
        edits = write(f"action,sample,end,label\n{rows}", "edits.csv")
        return flowecg.run(pipeline, np.full(15, 1000.0), edits=edits, chunk=chunk)["found"]

    rows = found("reject,0,3000,dip\nepisode,4000,7000,dip\nreject,8000,9000,dip\n")
    assert rows["start"].tolist() == [4000, 9000, 12000]
    assert rows["depth"].tolist() == [400, 800, 1200]
    assert rows["certainty"].tolist() == ["confirmed", "likely", "likely"]
    with pytest.raises(InputError, match="Did you mean 'dip'"):
        found("reject,0,3000,dipp\n")


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["episode", "reject", "exclude", "usable"]),
            st.integers(0, 30),
            st.integers(1, 15),
        )
    )
)
def test_the_later_edit_wins(rows):
    truth = {action: np.zeros(50, bool) for action in ("episode", "reject", "exclude", "usable")}
    undoes = {"episode": ["reject"], "reject": ["episode"], "usable": ["exclude"]}
    for action, start, length in rows:
        truth[action][start : start + length] = True
        for other in undoes.get(action, ["usable", "episode"]):
            truth[other][start : start + length] = False
    names = {"episode": "pause", "reject": "pause", "exclude": "", "usable": ""}
    edits = Edits(
        tuple(Edit(action, at, at + length, names[action]) for action, at, length in rows)
    )
    for action, holds in truth.items():
        np.testing.assert_array_equal(edits.covers(action, np.arange(50), names[action]), holds)


@settings(max_examples=60)
@given(st.text(st.sampled_from("'\"=+-@,;# \n\r\taé安Ж"), max_size=8))
def test_any_text_is_read_back_and_starts_no_formula(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "comment.csv"
    edit = Edit("comment", 0, label=text).checked()
    path.write_text(written := edits_text([edit]), encoding="utf-8", newline="")
    assert read_edits(path).comment == edit.label
    assert [*csv.reader(io.StringIO(written))][1][3][:1] not in tuple("=+-@")


def test_a_drawn_segment_is_measured_without_a_segments_file(write, tmp_path):
    edits = write(
        "action,sample,end,label\nsegment,0,60000,x\nsegment,0,60000,покой\n", "edits.csv"
    )
    result = flowecg.run("rr", np.full(100, 1000.0), edits=edits, out=tmp_path)
    rows = flowecg.load(result.folder)["segments"]
    assert (rows["name"].tolist(), rows["end_s"].tolist()) == (["покой"], [60])
