"""Each template passes its own tests, and takes its role in the shipped pipelines."""

import contextlib
import csv
import sys
import zipfile

import numpy as np
import pytest
from hatchling.build import build_wheel

import flowecg
from flowecg.cli.new_plugin import new_plugin
from flowecg.spec import load
from flowecg.spec.registry import installed
from flowecg.testing import synthetic_ecg

KINDS = ("detector", "filter", "delineator", "classifier", "rule", "format", "source", "sink")
FIBRILLATION = {"kind": "atrial_fibrillation", "start_s": 0, "duration_s": 100}


@pytest.fixture(scope="module", autouse=True)
def plugins(tmp_path_factory):
    """The plugin `my_KIND` of each kind, installed from its wheel."""
    folder = tmp_path_factory.mktemp("plugins")
    for kind in KINDS:
        new_plugin(folder / f"flowecg-my-{kind}", kind)
        with contextlib.chdir(folder / f"flowecg-my-{kind}"):
            wheel = folder / build_wheel(str(folder))
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(folder / "site")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder / "site")
        installed.cache_clear()
        yield folder
    installed.cache_clear()
    load._cache.clear()
    for name in [name for name in sys.modules if name.startswith("flowecg_my_")]:
        del sys.modules[name]


def simulated(pipeline, changes=None, *, out=None, edits=None, **heart):
    ecg = {"use": "source.simulator", "with": {"duration_s": 40, "fs": 250, **heart}}
    return flowecg.run(pipeline, overrides={"ecg": ecg, **(changes or {})}, out=out, edits=edits)


@pytest.mark.parametrize("kind", KINDS)
def test_its_own_tests_pass(kind, plugins, monkeypatch, capsys):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    options = ["--import-mode=importlib", "-p", "no:cacheprovider", "-W", "error::UserWarning"]
    assert pytest.main([*options, str(plugins / f"flowecg-my-{kind}")]) == 0
    assert " passed" in capsys.readouterr().out and not installed().problems


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("flowecg-a", "clasifier", "Did you mean 'classifier'"),
        ("flowecg-findings", "rule", "taken"),
        ("flowecg-labels", "classifier", "taken"),
        ("flowecg", "sink", "taken"),
        ("flowecg-3d", "sink", "cannot name"),
        ("flowecg-lambda", "sink", "cannot name"),
    ],
)
def test_a_wrong_kind_or_name_is_refused(cli, tmp_path, name, kind, words):
    done = cli("new-plugin", name, "--kind", kind)
    assert done.code == 2 and words in done.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["detector", "filter", "classifier", "sink"])
def test_its_pipeline_finds_the_beats(kind, tmp_path):
    result = simulated(f"my_{kind}", out=tmp_path if kind == "sink" else None)
    assert np.nanmean(result["beats"]["rr_ms"]) == pytest.approx(60_000 / 70, rel=0.02)
    assert kind != "sink" or (result.folder / "export.tsv").exists()


@pytest.mark.parametrize(
    ("pipeline", "changes", "leads"),
    [
        ("my_delineator", {}, 1),
        ("resting12", {"delineate.use": "waves.my_delineator"}, 12),
        ("resting12", {"clean.use": "filter.my_filter"}, 12),
    ],
)
def test_a_long_pr_is_still_found(pipeline, changes, leads):
    result = simulated(pipeline, changes, duration_s=20, pr_ms=270, leads=leads)
    assert np.nanmedian(result["parameters"]["pr_ms"]) == pytest.approx(270, abs=25)
    assert "first_degree_av_block" in result["findings"]["finding"]


@pytest.mark.parametrize("pipeline", ["rhythm", "hrv", "holter", "breathing"])
def test_the_classifier_replaces_ours_with_one_setting(pipeline):
    place = "classify" if pipeline == "breathing" else "rhythm.classify"
    truth = {"truth": {"use": "sink.table", "inputs": "ecg.beats"}}
    result = simulated(
        pipeline, {f"{place}.use": "rhythm.my_classifier", **truth}, ectopic_share=0.1
    )
    assert result["beats"]["label"].tolist() == result["truth"]["label"].tolist()
    assert "V" in result["beats"]["label"] and "families" not in result


def test_in_fibrillation_only_the_users_s_stays(tmp_path):
    heart = {"duration_s": 90, "episodes": [FIBRILLATION]}
    sample = simulated("beats", **heart)["beats"]["sample"][60]
    (tmp_path / "edits.csv").write_text(f"action,sample,label\nlabel,{sample},S\n")
    result = simulated("my_classifier", edits=tmp_path / "edits.csv", **heart)
    beats = result["beats"]
    assert beats["sample"][beats["label"] == "S"].tolist() == [sample]
    assert result.summary["supraventricular_beats"] == 1


def test_the_rule_and_the_classifier_reach_the_report(tmp_path):
    changes = {"rhythm.classify.use": "rhythm.my_classifier"}
    result = simulated("my_rule", changes, out=tmp_path, ectopic_share=0.5)
    for table in ("findings", "alerts"):
        with (result.folder / f"{table}.csv").open() as file:
            assert "frequent_ventricular_beats" in {row["finding"] for row in csv.DictReader(file)}
    report = (result.folder / "report.html").read_text("utf-8")
    assert "frequent ventricular beats" in report.lower() and "Shape families" not in report


def test_the_format_and_the_source_give_the_same_beats(tmp_path):
    signal, truth = synthetic_ecg()
    microvolts = np.rint(1000 * signal.lead())
    header = b"MY_FORMAT 1\nleads=II\nrate_hz=250\nunit=uV\n\n"
    (tmp_path / "a.bin").write_bytes(header + microvolts.astype("<i2").tobytes())
    np.savetxt(tmp_path / "a.txt", microvolts)
    live = {"fs": 250, "unit": "uV", "overrides": {"ecg.timeout_s": 0}}
    for result in (
        flowecg.run("my_format", tmp_path / "a.bin"),
        flowecg.run("my_source", tmp_path / "a.txt", **live),
    ):
        np.testing.assert_allclose(result["beats"]["sample"], truth["sample"], atol=1)
