"""The kinds of a run's findings: declared by its rules, and kept in run.json."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any

from flowecg.kit.context import Context
from flowecg.kit.findings import FindingKind
from flowecg.spec.plan import Plan
from flowecg.spec.registry import installed

KINDS_KEY = "finding_kinds"


def kinds_for_run_file(plan: Plan) -> dict[str, dict[str, Any]]:
    # The nodes are built, since a rule's findings may depend on its settings.
    rules = (step.build(Context()) for step in plan.steps if hasattr(step.node, "kinds"))
    return {name: asdict(kind) for name, kind in _declared_by(rules).items()}


def kind_in(info: Mapping[str, Any], finding: str) -> FindingKind:
    """From run.json. If that lacks it, as in a folder of 0.2.0, the installed nodes are asked."""
    with contextlib.suppress(KeyError, TypeError, ValueError):
        stored = info[KINDS_KEY][finding]
        known = (each.name for each in fields(FindingKind))
        return FindingKind(**{name: stored[name] for name in known if name in stored})
    return _declared_by(installed().nodes.values()).get(finding) or FindingKind.undeclared(finding)


def _declared_by(nodes: Iterable[object]) -> dict[str, FindingKind]:
    """The first declaration of each finding. A node may have `kinds` of another meaning."""
    declared: dict[str, FindingKind] = {}
    for node in nodes:
        if isinstance(kinds := getattr(node, "kinds", None), Mapping):
            declared = {k: v for k, v in kinds.items() if isinstance(v, FindingKind)} | declared
    return declared
