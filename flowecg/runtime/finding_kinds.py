"""The kinds of a run's findings: declared by its rules, and kept in run.json."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any

from flowecg.kit.context import Context
from flowecg.kit.findings import FindingKind
from flowecg.spec.plan import Plan, Step
from flowecg.spec.registry import installed
from flowecg.spec.rules import has_findings, origins

KINDS_KEY = "finding_kinds"


def kinds_for_run_file(plan: Plan) -> dict[str, dict[str, Any]]:
    # The nodes are built, since a rule's findings may depend on its settings.
    rules = (step.build(Context()) for step in plan.steps if hasattr(step.node, "kinds"))
    return {name: asdict(kind) for name, kind in _declared_by(rules).items()}


def looked_for(plan: Plan, context: Context, *sink_ids: str) -> dict[str, bool]:
    """Whether the rules behind these sinks looked for each of their `kinds`.

    A rule that looks for only some of them, or for none, says so with `record(rules=[...])`.
    """
    steps, looked = {step.id: step for step in plan.steps}, dict[str, bool]()
    wired = (link for sink_id in sink_ids for link in steps[sink_id].links())
    for link in (origin for each in wired for origin in origins(each, steps)):
        step = steps[link.step]
        if hasattr(step.node, "kinds") and has_findings(step.node.ports().outputs[link.port]):
            kinds = _declared_by([step.build(Context())])
            active = context.journal.choices.get(step.id, {}).get("rules", kinds)
            looked |= {name: name in active or looked.get(name, False) for name in kinds}
    return looked


def kind_in(info: Mapping[str, Any], finding: str) -> FindingKind:
    """From run.json. If that lacks it, as in a folder of 0.2.0, the installed nodes are asked."""
    with contextlib.suppress(KeyError, TypeError, ValueError):
        stored = info[KINDS_KEY][finding]
        known = (each.name for each in fields(FindingKind))
        return FindingKind(**{name: stored[name] for name in known if name in stored})
    return installed_kinds().get(finding) or FindingKind.undeclared(finding)


def nameable_kinds(info: Mapping[str, Any]) -> dict[str, FindingKind]:
    """The findings that an edit may name: the run's own, and those of any installed node."""
    return installed_kinds() | {name: kind_in(info, name) for name in info.get(KINDS_KEY, ())}


def installed_kinds() -> dict[str, FindingKind]:
    return _nameable_by(list(installed().nodes.values()))


def kinds_of_step(step: Step) -> dict[str, FindingKind]:
    return _nameable_by([step.build(Context())])


def _nameable_by(nodes: list[object]) -> dict[str, FindingKind]:
    return _declared_by(nodes, "kinds_by_hand") | _declared_by(nodes)


def _declared_by(nodes: Iterable[object], attribute: str = "kinds") -> dict[str, FindingKind]:
    """The first declaration of each finding. A node may have `kinds` of another meaning."""
    declared: dict[str, FindingKind] = {}
    for node in nodes:
        if isinstance(kinds := getattr(node, attribute, None), Mapping):
            declared = {k: v for k, v in kinds.items() if isinstance(v, FindingKind)} | declared
    return declared
