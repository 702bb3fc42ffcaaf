"""edits.csv, and the beats that the page shows before a rerun."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import flowecg
from flowecg.kit.context import Context, Journal
from flowecg.kit.edits import Edit, Edits
from flowecg.kit.node import NodeSettings
from flowecg.runtime.beat_edits import EditBeats
from flowecg.viewer.records.beats import BeatList
from flowecg.viewer.records.doubts import doubts
from flowecg.viewer.records.history import History
from flowecg.viewer.records.preview import previewed

FS = 100
SAMPLES = np.arange(50, 2000, 80)
RR_MS = np.where(np.isin(SAMPLES, (50, 1010)), np.nan, 800.0)
DETECTED = BeatList.of(SAMPLES, rr_ms=RR_MS)


def run_with(edits):
    """The beats that the runtime makes of these edits."""
    context = Context(edits=Edits(tuple(edits)), journal=Journal(quiet=True))
    columns = {"sample": SAMPLES, "time_s": SAMPLES / FS, "rr_ms": RR_MS}
    beats = flowecg.Beats(columns, fs=FS, until=2100, last=True)
    node = EditBeats(NodeSettings(), "edits", context)
    node.start(beats.empty())
    made = node.process(beats)
    return BeatList.of(made["sample"], rr_ms=made["rr_ms"], labels=made.columns.get("label", ""))


@st.composite
def sessions(draw):
    """Edits as the page makes them: each names a beat that is there, or adds one that is not."""
    samples, edits = SAMPLES.tolist(), []
    for action in draw(
        st.lists(st.sampled_from(["add", "delete", "label", "exclude"]), max_size=12)
    ):
        free, beat = draw(st.integers(0, 2000)), draw(st.sampled_from(samples))
        if action == "add" and min(abs(free - each) for each in samples) > 0.05 * FS:
            samples.append(free)
            edits.append(Edit("add", free, label=draw(st.sampled_from(["", "V"]))))
        elif action == "delete":
            samples.remove(beat)
            edits.append(Edit("delete", beat))
        elif action == "label":
            edits.append(Edit("label", beat, label=draw(st.sampled_from("NSV"))))
        elif action == "exclude":
            edits.append(Edit("exclude", free, free + 90))
    return edits


@given(sessions())
def test_the_preview_is_what_a_rerun_gives(edits):
    shown, truth = previewed(DETECTED, FS, [], edits), run_with(edits)
    assert shown.samples.tolist() == truth.samples.tolist()
    assert shown.labels.tolist() == truth.labels.tolist()
    np.testing.assert_allclose(shown.rr_ms, truth.rr_ms)


@given(sessions(), st.integers(0, 12))
def test_undoing_what_a_rerun_applied_brings_the_beats_back(edits, kept):
    shown, truth = previewed(run_with(edits), FS, edits, edits[:kept]), run_with(edits[:kept])
    assert shown.samples.tolist() == truth.samples.tolist()
    assert shown.labels.tolist() == truth.labels.tolist()


def test_a_move_and_a_family_are_one_step_each_after_reopening(tmp_path):
    family = tuple(Edit("label", sample, label="V") for sample in SAMPLES.tolist())
    steps = [family, (Edit("delete", 50), Edit("add", 53)), (Edit("delete", 130),)]
    steps += [(Edit("label", sample, label="S"),) for sample in (210, 290)]
    history = History(tmp_path, FS, [])
    for step in steps:
        history.add(step)
    reopened = History(tmp_path, FS, [])
    assert reopened.steps == steps and reopened.changes_since(family) == 4
    assert [path.name for path in tmp_path.iterdir()] == ["edits.csv"]


@pytest.mark.parametrize("sizes", [[1] * 10, [1] * 25, [3, 1, 21], [2]])
def test_labels_come_back_in_the_steps_that_made_them(tmp_path, sizes):
    labels = (Edit("label", sample, label="V") for sample in SAMPLES.tolist())
    steps, history = (
        [tuple(next(labels) for _ in range(n)) for n in sizes],
        History(tmp_path, FS, []),
    )
    for step in steps:
        history.add(step)
    assert History(tmp_path, FS, []).steps == steps
    (tmp_path / "edits.csv").write_text("action,sample\ndelete,50\ndelete,130\n", "utf-8")
    assert History(tmp_path, FS, []).steps == [(Edit("delete", 50),), (Edit("delete", 130),)]


def test_a_result_made_with_another_file_keeps_those_edits(serve, study, tmp_path):
    (tmp_path / "mine.csv").write_text(f"action,sample\ndelete,{study.beats[2]}\n", "utf-8")
    result = flowecg.run("beats", study.input, edits=tmp_path / "mine.csv", out=tmp_path)
    editing = serve(result.folder).edit("delete", sample=study.beats[9])["overview"]["editing"]
    assert (editing["count"], editing["pending"]) == (2, 1)
    assert (result.folder / "edits.csv").read_text("utf-8").count("delete") == 2


def test_a_file_that_was_written_meanwhile_is_never_lost(serve, study, folder, saved_edits):
    client, path = serve(folder), folder / "edits.csv"
    delete = {"action": "delete", "sample": study.beats[9]}
    client.ask("0/overview")
    path.write_text("action,sample\nerase,5\n", "utf-8")
    assert "line 2" in client.refusal("0/edit", delete) and "erase" in path.read_text("utf-8")
    by_hand = f"action;sample;end;label\r\ndelete;{study.beats[2]};;\r\n".encode()
    path.write_bytes(by_hand)
    client.ask("0/edit", delete)
    assert saved_edits() == [f"delete,{study.beats[2]},,", f"delete,{study.beats[9]},,"]
    assert (folder / "edits-original.csv").read_bytes() == by_hand


def test_an_edit_that_cannot_be_saved_is_not_shown(serve, study, folder, monkeypatch):
    def fill_the_disk(_):
        raise OSError(28, "No space left on device")

    client = serve(folder)
    monkeypatch.setattr("flowecg.runtime.folder.os.fsync", fill_the_disk)
    assert "Cannot write" in client.refusal(
        "0/edit", {"action": "delete", "sample": study.beats[9]}
    )
    assert "beat" in client.ask(f"0/place?sample={study.beats[9]}&reach=0")


def test_a_failed_rerun_says_why_and_keeps_the_result(serve, study, folder):
    (folder / "edits.csv").write_text(f"action,sample,label\nlabel,{study.dropped},V\n", "utf-8")
    before = (folder / "run.json").read_bytes()
    assert "line 2" in serve(folder).refusal("0/rerun", {})
    assert (folder / "run.json").read_bytes() == before


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({}, ""),
        ({"rr_ms": 500}, "Early beat"),
        ({"rr_ms": 1600}, "Long interval"),
        ({"confidences": 0.5}, "Uncertain label"),
        ({"cleaned": True}, "Changed by HRV cleaning"),
        ({"rr_ms": 500, "labels": "V"}, ""),
        ({"rr_ms": 500, "edited": True}, ""),
        ({"rr_ms": 500, "irregular": True}, ""),
        ({"confidences": 0.5, "set_aside": True}, ""),
    ],
)
def test_which_beats_are_doubtful(change, reason):
    usual = {"rr_ms": 800, "confidences": 0.9, "labels": "N"}
    usual |= dict.fromkeys(("edited", "cleaned", "irregular", "set_aside"), False)
    is_tenth = np.arange(len(SAMPLES)) == 10
    columns = {
        name: np.where(is_tenth, change.get(name, value), value) for name, value in usual.items()
    }
    cleaned, irregular, set_aside = map(columns.pop, ("cleaned", "irregular", "set_aside"))
    found = doubts(BeatList.of(SAMPLES, **columns), cleaned, irregular, set_aside)
    assert {
        each: np.flatnonzero(holds).tolist() for each, holds in found.items() if holds.any()
    } == ({reason: [10]} if reason else {})
