"""What `--segments` changes in a pipeline."""

from pathlib import Path

from flowecg.kit.errors import PipelineError
from flowecg.spec.document import Override
from flowecg.spec.plan import Plan

SEGMENTS = "segments"
"""The name of the setting, of the output and of the table."""
_PLACE = "--segments"


def segment_overrides(plan: Plan, segments: str | Path) -> list[Override]:
    """Gives the setting to the node that has the output `segments`, and adds a sink for that."""
    node_id = next((name for name, ports in plan.node_outputs.items() if SEGMENTS in ports), None)
    if node_id is None:
        raise PipelineError(
            f"{_PLACE}: no node of this pipeline has the output `{SEGMENTS}`. Use a pipeline "
            "that has one, such as hrv."
        )
    is_file = segments != "annotations" and not str(segments).startswith("markers:")
    value = str(Path(segments).absolute() if is_file else segments)
    changes = [Override(f"{node_id}.{SEGMENTS}", value, _PLACE)]
    nodes, link = plan.resolved["nodes"], f"{node_id}.{SEGMENTS}"
    if SEGMENTS not in nodes:
        changes.append(Override(SEGMENTS, {"use": "sink.table", "inputs": link}, _PLACE))
    sinks = {step.id: step.node.ports().inputs for step in plan.sinks}
    for sink_id, ports in sinks.items():
        if SEGMENTS in ports and isinstance(wired := nodes.get(sink_id, {}).get("inputs"), dict):
            changes.append(Override(f"{sink_id}.inputs", {SEGMENTS: link} | wired, _PLACE))
    return changes
