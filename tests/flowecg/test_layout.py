"""A node's name leads to its file, in our plugins and in any that follow the convention."""

import ast
import subprocess
import sys
from collections import defaultdict

import pytest

from flowecg.spec.registry import installed
from tests.shipped import PLUGINS, node_names

GAIN = """
from flowecg import Node, Signal
class Gain(Node, name="{}"):
    def process(self, signal: Signal) -> Signal:
        return signal
"""


def test_each_node_is_in_the_file_of_its_name_and_no_other_file_is_under_nodes():
    for path in PLUGINS.rglob("*.*"):
        parts = path.relative_to(PLUGINS).with_suffix("").parts
        if path.suffix not in (".py", ".yaml") or path.name == "__init__.py":
            continue
        expected = {".".join(parts[2:])} if parts[1] == "nodes" else set()
        if path.suffix == ".yaml":
            assert expected, path
            continue
        classes = [each for each in ast.parse(path.read_bytes()).body if hasattr(each, "keywords")]
        assert {
            key.value.value for each in classes for key in each.keywords if key.arg == "name"
        } == expected, path


def test_the_registry_finds_every_file():
    registry = installed()
    assert set(node_names("*")) <= {*registry.nodes, *registry.pipelines}


def test_a_family_is_in_one_package():
    packages = defaultdict(list)
    for folder in PLUGINS.glob("*/nodes/[!_]*"):
        packages[folder.name].append(folder)
    # `sink.report` is with the report's pages, and `ensemble.windows` with the rules that read it.
    # The pause and rate rules of `rhythm` and `sensors` are with their one implementation.
    shared = {family for family, each in packages.items() if len(each) > 1}
    assert shared == {"sink", "ensemble", "rhythm", "sensors"}


@pytest.mark.parametrize("file", ["qrs/flow.py", "qrs/slope_published.yaml"])
def test_the_nodes_command_names_the_file(cli, file):
    name = file.partition(".")[0].replace("/", ".")
    assert str(PLUGINS / "flowecg_qrs/nodes" / file) in cli("nodes", name).out


@pytest.fixture
def site(write, tmp_path):
    """An installed package of a stranger's, with a good node, a misnamed one and a graph."""
    write("Name: theirs\nVersion: 1\n", "site/theirs-1.dist-info/METADATA")
    write("[flowecg]\ntheirs = theirs\n", "site/theirs-1.dist-info/entry_points.txt")
    write("", "site/theirs/__init__.py")
    write(GAIN.format("their.gain"), "site/theirs/nodes/their/gain.py")
    write(GAIN.format("their.other"), "site/theirs/nodes/their/misnamed.py")
    write("version: 1\nextends: qrs.slope_published", "site/theirs/nodes/their/graph.yaml")
    return tmp_path / "site"


def test_a_strangers_nodes_are_found_by_file(site, fresh_registry, cli, monkeypatch):
    monkeypatch.syspath_prepend(site)
    installed.cache_clear()
    assert cli("validate", "beats", "--set", "detect.use=their.graph")[::2] == (0, "")
    listed = cli("nodes", "their")
    assert "their.gain" in listed.out and "their.graph" in listed.out
    assert 'write class X(Node, name="their.misnamed")' in " ".join(listed.err.split())


def test_a_strangers_plugin_makes_a_run_import_no_more(site):
    command = [sys.executable, "-v", "-m", "flowecg", "validate", "beats"]
    log = subprocess.run(command, capture_output=True, text=True, cwd=site).stderr
    assert "import 'theirs'" in log and "import 'flowecg_qrs.nodes.qrs.flow'" in log
    assert "import 'theirs.nodes" not in log and "import 'flowecg_hrv" not in log
