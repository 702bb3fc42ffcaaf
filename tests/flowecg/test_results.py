"""Stored results, watchers, clock time and what a result shows."""

import threading

import numpy as np
import pytest

import flowecg
from flowecg import InputError, Watcher
from flowecg.runtime.digests import changed_files
from flowecg.runtime.stored import rerun
from flowecg.runtime.study import refresh_study
from flowecg.testing import assert_same, synthetic_ecg

ECG = synthetic_ecg(30, 250)[0].data
READS_A_FILE = """
from pathlib import Path
from flowecg import Beats, Node, NodeSettings

class Reader(Node, name="test.reader"):
    class Settings(NodeSettings):
        named: str = ""

    def process(self, beats: Beats) -> Beats:
        self.depends_on(Path("declared.txt"))
        return beats
"""


@pytest.mark.parametrize("sink", ["sink.table", "sink.jsonl", "sink.parquet"])
@pytest.mark.parametrize("data", [ECG, np.zeros(3000)], ids=["beats", "none"])
def test_load_gives_what_the_run_gave(tmp_path, sink, data):
    changes = {"beats.use": sink, "quality.use": sink}
    result = flowecg.run("beats", data, fs=250, overrides=changes, out=tmp_path)
    loaded = flowecg.load(result.folder)
    assert loaded.summary == result.summary and set(loaded) == set(result)
    for name, rows in result.items():
        assert_same(type(rows).accept(loaded[name]), rows)
        assert [c.dtype.kind for c in loaded[name].columns.values()] == [
            c.dtype.kind for c in rows.columns.values()
        ]
    assert any("no beats" in each for each in result.warnings) == (not data.any())


def test_load_explains_a_wrong_folder(tmp_path):
    flowecg.run("beats", ECG, fs=250, out=tmp_path)
    with pytest.raises(InputError, match=r"such as .*beats"):
        flowecg.load(tmp_path)


def test_another_pipelines_results_are_kept(cli, ecg_file, write, tmp_path):
    ecg_file()
    write("extends: beats\nnodes: {extra: {use: sink.jsonl, inputs: detect}}", "full.yaml")
    for _ in range(2):
        cli("run", "full.yaml", "ecg.csv")
        assert "out/ecg/earlier/full" in cli("run", "beats", "ecg.csv").err
    assert set(flowecg.load("out/ecg/earlier/full")) == {"beats", "quality", "extra"}
    assert set(flowecg.load("out/ecg")) == {"beats", "quality"}
    assert "earlier" not in cli("run", "beats", "ecg.csv", "--set", "assess.window_s=5").err
    assert sorted(each.name for each in (tmp_path / "out/ecg/earlier").iterdir()) == [
        "beats",
        "full",
    ]


@pytest.mark.parametrize("name", ["named.txt", "declared.txt"])
def test_resume_notices_a_file_that_a_node_reads(fresh_registry, cli, ecg_file, write, name):
    (
        ecg_file(),
        write("1", "named.txt"),
        write("1", "declared.txt"),
        write(READS_A_FILE, "reader.py"),
    )
    write(
        "extends: beats\nnodes: {x: {use: test.reader, inputs: detect, with: {named: named.txt}}}"
    )
    command = ("run", "pipeline.yaml", "ecg.csv", "--resume", "--plugin", "reader.py")
    assert cli(*command).code == 0 and "skipped" in cli(*command).err
    write("2", name)
    assert "skipped" not in cli(*command).err


def test_rerun_applies_the_folders_edits_and_updates_the_cohort(cli, ecg_file, tmp_path):
    ecg_file("a.csv"), ecg_file("b.csv")
    cli("run", "beats", "a.csv", "b.csv", "--set", "assess.window_s=5")
    before, folder = flowecg.load("out/a"), tmp_path / "out/a"
    count = len(before["beats"])
    (folder / "edits.csv").write_text(f"action,sample\ndelete,{before['beats']['sample'][-1]}\n")
    info = rerun(folder)
    assert info["summary"]["beats"] == count - 1 and info["pipeline"] == before.info["pipeline"]
    refresh_study(folder)
    rows = [line.split(",") for line in (tmp_path / "out/summary.csv").read_text().splitlines()]
    assert [row[rows[0].index("beats")] for row in rows[1:]] == [str(count - 1), str(count)]
    assert changed_files(info["files"]) == []
    ecg_file("a.csv", seed=1)
    assert changed_files(info["files"]) == [tmp_path / "a.csv"]


def test_a_watcher_sees_everything_and_one_that_nobody_reads_stalls_nothing():
    watcher, seen = Watcher(), []

    def follow():
        while (updates := watcher.take(None)) or not watcher.ended:
            seen.extend(updates)

    (thread := threading.Thread(target=follow)).start()
    result = flowecg.run("beats", ECG, fs=250, chunk=100, watcher=watcher)
    thread.join()
    assert_same(flowecg.Beats.concat([each.tables["beats"] for each in seen]), result["beats"])
    assert sum(len(each.signal) for each in seen) == len(ECG) and not watcher.dropped
    flowecg.run("beats", ECG, fs=250, chunk=100, watcher=(idle := Watcher(max_values=2000)))
    kept = idle.take()
    assert idle.dropped + len(kept) == len(seen) and len(kept) < 8 and kept[-1].signal.last


@pytest.mark.parametrize(
    ("given", "stored"),
    [("auto", None), (None, None), ("2024-05-01 08:30+02:00", "2024-05-01T08:30:00+02:00")],
)
def test_the_start_time_can_be_given(given, stored):
    result = flowecg.run("beats", ECG, fs=250, overrides={"ecg.start_time": given})
    assert result.info["input"]["start_time"] == stored


def test_a_result_shows_itself(ecg_file, tmp_path):
    result = flowecg.run("beats", ECG, fs=250, channels=["<b>"])
    assert "heart rate" in result._repr_html_() and "<b>" not in result._repr_html_()
    stored = flowecg.load(flowecg.run("beats", ecg_file(), out=tmp_path / "out").folder)
    for each in (result, stored):
        trace, marks = each.plot(5, 15).data
        assert (trace.x[0], len(trace.x)) == (5, 2500)
        np.testing.assert_allclose(marks.x, each["beats"].between(1250, 3750)["time_s"])
        assert min(marks.y) > 0.8
    with pytest.raises(InputError, match="no samples from 99"):
        result.plot(99)


def test_a_live_run_that_has_not_ended_can_be_opened(tmp_path):
    with flowecg.stream("beats", fs=250, out=tmp_path) as live:
        so_far = live.push(ECG)
        loaded = flowecg.load(so_far.folder)
        assert_same(loaded["beats"], so_far["beats"])
        assert loaded["beats"].fs == 250 and "did not complete" in loaded.warnings[-1]
