"""What `--segments`, or a segment among the edits, changes in a pipeline."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from flowecg.kit.errors import PipelineError
from flowecg.spec.document import Override
from flowecg.spec.load import load_resolved
from flowecg.spec.plan import Plan

SEGMENTS = "segments"
"""The name of the setting, of the output and of the table."""
_PLACE = "--segments"
_NO_NODE = f"no node of this pipeline has the output `{SEGMENTS}`"


def segment_overrides(plan: Plan, segments: str | Path) -> list[Override]:
    """Gives the setting to the node that has the output `segments`, and adds a sink for that."""
    if (node_id := _measuring_node(plan)) is None:
        raise PipelineError(f"{_PLACE}: {_NO_NODE}. Use a pipeline that has one, such as hrv.")
    is_file = segments != "annotations" and not str(segments).startswith("markers:")
    value = str(Path(segments).absolute() if is_file else segments)
    changes = [Override(f"{node_id}.{SEGMENTS}", value, _PLACE)]
    for sink_id, sink in _changed_sinks(plan, node_id).items():
        is_new = sink_id not in plan.resolved["nodes"]
        key, change = (sink_id, sink) if is_new else (f"{sink_id}.inputs", sink["inputs"])
        changes.append(Override(key, change, _PLACE))
    return changes


def with_segments_table(plan: Plan) -> Plan:
    """The plan with a table for the segments that a user has drawn."""
    if (node_id := _measuring_node(plan)) is None:
        notice = f"{_NO_NODE}, so the segments among the edits are not measured."
        return replace(plan, warnings=(*plan.warnings, notice))
    nodes = plan.resolved["nodes"] | _changed_sinks(plan, node_id)
    if nodes == plan.resolved["nodes"]:
        return plan
    changed = load_resolved(plan.resolved | {"nodes": nodes}, Path.cwd())
    kept = {SEGMENTS, *(step.id for step in plan.steps)}  # A caller may have taken sinks out.
    steps = tuple(step for step in changed.steps if step.id in kept)
    return replace(changed, steps=steps, warnings=plan.warnings)


def _measuring_node(plan: Plan) -> str | None:
    return next((name for name, ports in plan.node_outputs.items() if SEGMENTS in ports), None)


def _changed_sinks(plan: Plan, node_id: str) -> dict[str, dict[str, Any]]:
    nodes, link = plan.resolved["nodes"], f"{node_id}.{SEGMENTS}"
    sinks = {} if SEGMENTS in nodes else {SEGMENTS: {"use": "sink.table", "inputs": link}}
    for step in plan.sinks:
        wired = nodes.get(step.id, {}).get("inputs")
        if SEGMENTS in step.node.ports().inputs and isinstance(wired, dict):
            sinks[step.id] = nodes[step.id] | {"inputs": {SEGMENTS: link} | wired}
    return sinks
