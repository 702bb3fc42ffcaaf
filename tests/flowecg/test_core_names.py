"""The core knows no finding and no node by name, but for those that architecture.md lists."""

import ast
import re
from pathlib import Path

import flowecg
from tests.shipped import node_classes, node_names

CORE = Path(flowecg.__file__).parent
KNOWN_NODES = {"source.file", "source.rr", "source.replay", "source.simulator", "sink.table"}
EXEMPT = ("compare/", "spec/legacy.py")


def texts_in(path):
    source = path.read_text(encoding="utf-8")
    if path.suffix == ".js":
        return re.findall(r'"([^"\n]*)"', source)
    return [each.value for each in ast.walk(ast.parse(source)) if isinstance(each, ast.Constant)]


def test_the_core_names_no_finding_and_few_nodes():
    findings = {name for node in node_classes("*") for name in getattr(node, "kinds", ())}
    assert "pause" in findings
    names = findings | set(node_names("*")) - KNOWN_NODES
    found = {
        (place, name)
        for path in [*CORE.rglob("*.py"), *CORE.rglob("*.js")]
        if not (place := path.relative_to(CORE).as_posix()).startswith(EXEMPT)
        for name in names.intersection(texts_in(path))
    }
    assert not found
