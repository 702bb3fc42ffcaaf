import importlib
import os
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

import flowecg
from flowecg.cohort.job import Recipe
from flowecg.compare import contenders
from flowecg.spec.json_schema import pipeline_schema
from flowecg.spec.registry import installed

GAIN = """
from flowecg import Node, Signal
class Gain(Node, name="{name}"):
    def process(self, signal: Signal) -> Signal:
        return signal
"""
DETECTOR = """
from flowecg import Detector, Join, NodeSettings
class Mine(Detector, name="qrs.mine"):
    {body}
"""


@pytest.fixture
def install(fresh_registry, write, tmp_path, monkeypatch):
    """Makes a module visible as an installed distribution."""

    def install_module(name, source):
        write(source, f"site/{name}.py")
        write(f"Name: {name}\nVersion: 1.2\n", f"site/{name}-1.2.dist-info/METADATA")
        write(f"[flowecg]\n{name} = {name}\n", f"site/{name}-1.2.dist-info/entry_points.txt")
        monkeypatch.syspath_prepend(tmp_path / "site")
        installed.cache_clear()

    return install_module


def test_every_built_in_plugin_loads():
    assert installed().problems == []


@pytest.mark.parametrize(
    "source", ["1 / 0", "raise SystemExit(3)", "def flowecg_nodes(): return [1]"]
)
def test_a_broken_plugin_is_named_and_costs_only_itself(install, cli, source, request):
    name = f"broken{abs(hash(source))}"
    install(name, source)
    missing = cli("validate", "beats", "--set", "detect.use=qrs.theirs")
    assert missing.code == 2 and f"Plugin {name}" in missing.err
    other = cli("validate", "beats")
    assert other.code == 0 and f"warning: Plugin {name}" in other.err


def test_a_second_node_of_one_name_and_a_misspelt_hook_are_reported(install):
    install("aaa_rival", GAIN.format(name="sink.table") + "def flowecg_run_strat(info): pass")
    hook, twin = installed().problems
    assert "'flowecg_run_strat'. Did you mean 'flowecg_run_start'" in hook
    assert "flowecg and aaa_rival both define 'sink.table'" in twin
    assert installed().nodes["sink.table"].__name__ == "TableSink"


def test_observers_see_each_run_and_cannot_break_it(install):
    install(
        "watcher",
        """
        calls = []
        def flowecg_run_start(info): calls.append("start"); raise RuntimeError
        def flowecg_run_end(info): calls.append(info["completed"])
        def flowecg_run_error(error): calls.append(type(error).__name__)
        """,
    )
    flowecg.run("beats", np.zeros(500), fs=250)
    with pytest.raises(flowecg.InputError):
        flowecg.run("beats", "missing.csv")
    assert sys.modules["watcher"].calls == ["start", True, "start", "InputError"]


def test_a_single_file_serves_as_a_plugin(fresh_registry, cli, write):
    good, bad = write(GAIN.format(name="filter.mine"), "mine.py"), write("import nowhere", "bad.py")
    assert "filter.mine" in cli("nodes", "--plugin", good).out
    refused = cli("--plugin", bad, "nodes")
    assert refused.code == 2 and "bad.py" in refused.err and "nowhere" in refused.err


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("pass", "needs the method detect"),
        ("def __init__(self): pass", "from plugin mine.py"),
        ("def detect(self, lead, last): raise SystemExit", "from plugin mine.py"),
        ("def detect(self, lead, last): return [0, 5]", "counted from the start of the stream"),
        ("class Settings(NodeSettings): pass", "must derive from Detector.Settings"),
        ("class Settings(Detector.Settings): taps: Join", "from plugin mine.py"),
    ],
)
def test_an_authors_mistake_is_explained(fresh_registry, cli, write, ecg_file, body, words):
    write(DETECTOR.format(body=body), "mine.py")
    done = cli("run", "beats", ecg_file(), "--plugin", "mine.py", "--set", "detect.use=qrs.mine")
    assert done.code != 0 and words in done.err


def test_a_broken_detector_is_left_out_of_a_comparison(fresh_registry, write):
    fresh_registry.load_file(write(DETECTOR.format(body="lookahead_s = None"), "mine.py"))
    labels = [each.label for each in contenders.choose([], contenders.DETECTOR, Recipe(""))]
    assert "qrs.flow" in labels and "qrs.mine" not in labels
    assert "qrs.mine is left out" in fresh_registry.problems[0]


def test_a_node_without_a_name_is_reported(fresh_registry, write):
    fresh_registry.load_file(write(GAIN.format(name=""), "mine.py"))
    assert 'Write class Gain(Node, name="group.x")' in fresh_registry.problems[0]


def test_a_process_does_not_go_on_with_an_edited_plugins_old_code(fresh_registry, write):
    fresh_registry.load_file(write(GAIN.format(name="filter.old"), "mine.py"))
    with pytest.raises(flowecg.PipelineError, match="has changed"):
        fresh_registry.load_file(write(GAIN.format(name="filter.new"), "mine.py"))


def test_a_kernel_cached_under_its_own_module_works_as_a_plugin(fresh_registry, write, monkeypatch):
    path = write("from flowecg import kernel\n@kernel\ndef one(): return 1", "kept.py")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(path.parent)
        assert importlib.import_module("kept").one() == 1
        del sys.modules["kept"]
    fresh_registry.load_file(path)
    one = sys.modules["flowecg_local_kept"].one
    assert one() == 1 and not one.dispatcher.stats.cache_hits


def test_any_summary_can_be_shown_and_hides_no_status(fresh_registry, cli, write, ecg_file):
    body = "def detect(self, lead, last): self.summarise(status=1, a_share='x'); return []"
    write(DETECTOR.format(body=body), "mine.py"), ecg_file("in/a.csv")
    changes = ["--set", "detect.use=qrs.mine", "--set", "r={use: sink.report, inputs: ecg}"]
    assert cli("run", "beats", "in", "--plugin", "mine.py", *changes).code == 0
    assert ",completed," in Path("out/summary.csv").read_text()


def test_the_schema_accepts_every_registered_pipeline_and_refuses_a_wrong_setting():
    schema = pipeline_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in installed().pipelines.values():
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    for settings in ({"candidate_fractoin": 0.2}, {"candidate_fraction": "high"}):
        assert not validator.is_valid({"nodes": {"a": {"use": "qrs.refractory", "with": settings}}})


def test_a_new_plugin_installs_passes_its_test_and_shows_everywhere(cli, tmp_path, ecg_file):
    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(
            [sys.executable, "-m", *arguments], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    assert cli("new-plugin", "flowecg-acme").code == 0
    assert cli("new-plugin", "flowecg-acme").code == 2
    for kind in ("filter", "delineator", "classifier", "rule", "format", "source", "sink"):
        assert cli("new-plugin", f"flowecg-my-{kind}", "--kind", kind).code == 0
    python("ruff", "check", "--select", "E,F,W,I,B,UP,SIM,RUF", ".")
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    python("pip", "install", *offline, "--target", "site", "./flowecg-acme")
    assert "Compiling" in python("flowecg", "run", "acme", str(ecg_file()))
    assert len((tmp_path / "out/ecg/beats.csv").read_text().splitlines()) == 1 + 23
    assert "2 passed" in python("pytest", "-q", "flowecg-acme/tests")
    assert "qrs.acme" in python("flowecg", "nodes")
    assert "threshold_fraction" in python("flowecg", "schema")
    compared = python("flowecg", "compare", "ecg.csv", "--detectors", "qrs.acme,qrs.flow")
    assert "100.00" in compared and "Compiling" not in compared
