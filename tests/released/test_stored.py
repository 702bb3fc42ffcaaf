"""What users made with each release still works: a result folder, pipelines and a plugin.

The files in a release's folder were written by that release, and must not be changed.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import flowecg
from flowecg.runtime.stored import rerun, stored_plan
from flowecg.testing import synthetic_ecg
from flowecg.viewer.leads.inputs import check_input, input_chunks

RELEASES = sorted(Path(__file__).parent.glob("?.*.*/"))
FIRST, SECOND = RELEASES[:2]
REPLACEMENTS = """
import numpy as np
from flowecg import Beats, Node, Signal, Spans, Table

def nothing(rows, **more):
    columns = {"start": np.empty(0, int), "end": np.empty(0, int), **more}
    return Spans(columns, fs=rows.fs, until=rows.until)

class Rule(Node, name="mine.rule"):
    def process(self, rows: Table) -> Spans:
        return nothing(rows, finding=np.empty(0, str))

class Quality(Node, name="mine.quality"):
    def process(self, signal: Signal, beats: Beats) -> Spans:
        return nothing(beats, reliable=np.empty(0, bool))
"""


@pytest.fixture(scope="module")
def stored():
    return flowecg.load(FIRST / "results/recorded")


def test_a_result_folder_opens_whole(stored):
    assert set(stored) == {Path(name).stem for name in stored.info["outputs"]}
    assert stored.summary["beats"] == len(stored["beats"]) == len(stored["marks"]) == 81
    assert isinstance(stored["beats"], flowecg.Beats) and np.isnan(stored["beats"]["rr_ms"][0])
    assert stored["findings"]["finding"].tolist() == ["first_degree_av_block"]
    assert stored["cleaned"].data.shape == (7000, 1)
    assert stored["templates"]["waveform"].ndim == 2 and "t_off" in stored["waves"].marks
    for name in ("quality", "lines"):
        assert stored[name]["usable"].tolist() == [True] * 7
        assert stored[name]["reason"].tolist() == [""] * 7
    assert stored_plan(stored.info).sinks and len(stored.plot().data[0].x) == 3000


def test_its_pipeline_still_gives_those_values(stored):
    result = flowecg.run(FIRST / "recorded.yaml")
    for name in set(stored) - {"cleaned", "marks"}:
        released = list(stored[name])
        assert [each for each in result[name] if each != "waveform"][: len(released) - 1] == [
            each for each in released if each != "waveform"
        ][: len(released) - 1], name
        for column in released if len(stored[name]) else ():
            assert result[name][column].dtype.kind == stored[name][column].dtype.kind, column
    np.testing.assert_allclose(result["beats"]["sample"], stored["beats"]["sample"], atol=1)
    for name, column in (("summary", "sdnn_ms"), ("summary", "rmssd_ms"), ("findings", "value")):
        np.testing.assert_allclose(result[name][column], stored[name][column], rtol=0.05)
    for column in ("pr_ms", "qt_ms"):
        now, then = (np.nanmedian(each["parameters"][column]) for each in (result, stored))
        assert now == pytest.approx(then, abs=10)


def test_an_edited_result_folder_opens_whole():
    edited = flowecg.load(SECOND / "results/recorded")
    assert set(edited) == {Path(name).stem for name in edited.info["outputs"]}
    assert all(len(edited[name]) for name in edited if name != "breathing")
    labels = dict(zip(edited["beats"]["sample"], edited["beats"]["label"], strict=True))
    assert (len(labels), labels[604], labels[1153], 1152 in labels) == (92, "S", "V", False)
    assert "excluded" in edited["quality"]["reason"] and len(edited.info["edits"]["rows"]) == 4
    assert edited["findings"]["start_time"][3] == "2025-01-15T08:55:44.160"
    assert len(edited.plot().data[0].x) > 1000


@pytest.mark.parametrize("way", ["from its folder", "from its pipeline"])
def test_an_edited_result_comes_out_the_same_again(way, tmp_path):
    folder = shutil.copytree(SECOND / "results/recorded", tmp_path / "recorded")
    edited = flowecg.load(SECOND / "results/recorded")
    if way == "from its folder":
        rerun(folder)
        again = flowecg.load(folder)
    else:
        again = flowecg.run(SECOND / "recorded.yaml", edits=folder / "edits.csv")
    for name in edited:
        assert list(again[name])[: len(list(edited[name]))] == list(edited[name]), name
    np.testing.assert_allclose(again["beats"]["sample"], edited["beats"]["sample"], atol=1)
    # An excluded span used to make Q of its whole window of 10 s, and now of its own seconds.
    samples, labels = again["beats"]["sample"], again["beats"]["label"]
    is_beside = (edited["beats"]["label"] == "Q") & ((samples < 8000) | (samples >= 8300))
    assert labels[~is_beside].tolist() == edited["beats"]["label"][~is_beside].tolist()
    assert set(labels[is_beside]) <= {"N", "Q"}
    for name in ("findings", "alerts"):
        # Since then, the two episodes of AV block are joined, and holter has no atypical beats.
        kept = [each for each in again[name]["finding"] if each != "atypical_beats"]
        assert set(kept) == set(edited[name]["finding"]) - {"atypical_beats"}
        assert len(kept) == len(set(kept)) * (2 if name == "alerts" else 1)
    for column in ("sdnn_ms", "rmssd_ms"):
        np.testing.assert_allclose(again["summary"][column], edited["summary"][column], rtol=0.01)


@pytest.mark.parametrize(
    "path",
    [path for release in RELEASES for path in sorted(release.glob("pipelines/*.yaml"))],
    ids=lambda path: f"{path.stem}-{path.parents[1].name}",
)
def test_a_users_copy_of_a_pipeline_gives_its_tables(path):
    leads = "chair" if path.stem.startswith("chair") else 12
    source = {"ecg.use": "source.simulator", "ecg.duration_s": 12, "ecg.leads": leads}
    if path.stem in ("rr", "kubios"):
        result = flowecg.run(path, np.full(20, 800.0))
    else:
        result = flowecg.run(path, overrides=source)
        assert 12 <= len(result["beats"]) <= 14 or path.stem == "mouse"  # This ECG is human.
    interface = (path.parents[1] / "interface.txt").read_text("utf-8").splitlines()
    tables = [each for each in interface if each.startswith(f"table {path.stem}.")]
    assert tables
    for line in tables:
        name, _, columns = line.partition(".")[2].partition(":")
        assert list(getattr(result[name], "columns", ()))[: len(columns.split())] == columns.split()


@pytest.mark.parametrize(
    "changes",
    [
        {"flag": None, "findings": None, "report": None},
        {"ensemble": None, "flag": None, "parameters": None, "findings": None, "report": None},
        {"variability": None, "report": None}
        | dict.fromkeys(["hrv", "summary", "spectra", "changes"]),
        {"flag": {"use": "mine.rule"}, "assess.use": "mine.quality"},
        {"flag.pause_ms": 3000, "flag.st_elevation_mv": None, "detect.use": "qrs.slope"},
    ],
)
def test_changes_to_the_shipped_holter_still_apply(changes, fresh_registry, tmp_path):
    (tmp_path / "mine.py").write_text(REPLACEMENTS)
    fresh_registry.load_file(tmp_path / "mine.py")
    source = {"ecg.use": "source.simulator", "ecg.duration_s": 12}
    assert 12 <= len(flowecg.run("holter", overrides=source | changes)["beats"]) <= 14


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_plugin_from_new_plugin_passes_its_own_tests(release, tmp_path):
    project = release / "flowecg-acme"
    (metadata := tmp_path / "flowecg_acme-0.1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text(
        "Metadata-Version: 2.1\nName: flowecg-acme\nVersion: 0.1.0\n"
    )
    (metadata / "entry_points.txt").write_text("[flowecg]\nacme = flowecg_acme\n")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [project, tmp_path]))}
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        str(project / "tests"),
    ]
    command += ["--confcutdir", str(project)]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert "2 passed" in done.stdout, done.stdout + done.stderr


def as_of_the_second_release(info, **recorded):
    earlier = {key: value for key, value in info.items() if key != "finding_kinds"}
    return earlier | {"input": {**info["input"], **recorded}}


def test_a_result_keeps_the_rate_at_which_its_release_read_the_input(tmp_path):
    path = tmp_path / "ecg.npz"
    np.savez(path, ecg=synthetic_ecg(8, 250)[0].lead(), fs=250, time=np.arange(2000) / 251)
    info = flowecg.run("beats", path, out=tmp_path / "out").info
    assert info["input"]["fs"] == pytest.approx(251)
    chunks = list(input_chunks(as_of_the_second_release(info, fs=250)))
    assert (chunks[-1].fs, chunks[-1].end) == (250, 2000)
    with pytest.raises(flowecg.InputError, match="left out pauses or parts"):
        check_input(as_of_the_second_release(info, fs=250, samples=1500))
