"""The built-in nodes, for tests that run on each of a group."""

from fnmatch import fnmatch
from pathlib import Path

from flowecg.spec.registry import installed

PLUGINS = Path(__file__).parent.parent / "plugins"


def node_names(*patterns):
    """The nodes and sub-pipelines that fit a pattern, such as `qrs.*`."""
    names = {f"{path.parent.name}.{path.stem}" for path in PLUGINS.glob("*/nodes/[!_]*/[!_]*")}
    found = [name for name in sorted(names) if any(fnmatch(name, each) for each in patterns)]
    assert found, patterns
    return found


def node_classes(*patterns):
    return list(filter(None, map(installed().node, node_names(*patterns))))


def graph_names(*patterns):
    return [name for name in node_names(*patterns) if installed().pipeline(name)]
