"""What only pipelines and programs written for releases 0.1.0 and 0.2.0 need."""

from collections.abc import Mapping, Sequence
from typing import Any

from flowecg.spec.document import RATE_KEY, Document, NodeSpec, looks_like_path, named_nodes
from flowecg.spec.plan import DETECTOR, MAIN_SOURCE, Plan, Step
from flowecg.spec.registry import installed
from flowecg.spec.rules import collects_alerts

RELEASED_WITH_ONE_OUTPUT = ("ensemble.findings",)
"""Programs expect a payload from `apply_node` for these, and not a dict."""


def realign_lists(spec: NodeSpec, problems: list[str]) -> bool:
    """Make each setting that has a value per input follow those inputs. True if one changed.

    Its field declares the value for a new input, as `json_schema_extra={"per_input": VALUE}`.
    """
    lists = {key for key in spec.set_in if isinstance(spec.settings.get(key), list)}
    node = installed().node(spec.use) if lists and not looks_like_path(spec.use) else None
    changed = False
    for key, field in node.Settings.model_fields.items() if node else ():
        extra, inputs = field.json_schema_extra, named_nodes(spec.inputs)
        if key not in lists or not isinstance(extra, dict) or "per_input" not in extra:
            continue
        by_port = spec.inputs if isinstance(spec.inputs, dict) else {}
        if collects_alerts(node) and "findings" in by_port and spec.settings[key]:
            problems.append(
                f"{spec.settings.at(key)}: node {spec.id!r} finds its own inputs, so {key} has "
                "none to refer to. Remove it."
            )
        elif (before := named_nodes(spec.set_in[key][1])) and before != inputs:
            values = dict(zip(before, spec.settings[key], strict=False))
            spec.settings[key] = [values.get(each, extra["per_input"]) for each in inputs]
            changed = True
    return changed


def keep_one_lead(document: Document, parts: Mapping[str, Plan | None]) -> None:
    """A node that replaces one of ours gets the one lead that it used to, unless it can choose."""
    narrowed = {
        node_id: document.nodes[node_id].inputs
        for node_id, part in parts.items()
        if part and node_id in document.nodes and len(part.steps) == 1
        if getattr(part.steps[0].node, "takes_every_lead", False)
    }
    for node_id, spec in document.nodes.items() if narrowed else ():
        part = parts[node_id]
        if spec.is_swapped and part and "channel" not in part.resolved.get("with", {}):
            if isinstance(spec.inputs, dict):
                spec.inputs = {k: narrowed.get(str(v), v) for k, v in spec.inputs.items()}
            else:
                spec.inputs = narrowed.get(str(spec.inputs), spec.inputs)


def lift_max_rate(document: Document) -> list[str]:
    """Let the detector's or the source's `max_rate_bpm` stand for the pipeline's, and say so."""
    specs = [document.nodes[each] for each in (DETECTOR, MAIN_SOURCE) if each in document.nodes]
    for spec in specs:
        for key, (layer, _) in spec.set_in.items():
            value = spec.settings.get(key)
            is_rate = key.rpartition(".")[2] == RATE_KEY and isinstance(value, int | float)
            if is_rate and layer > document.max_rate_layer:
                document.max_rate_bpm = document.max_rate_bpm and value
                return [
                    f"{spec.settings.at(key)}: {spec.id}.{key} is also taken as the pipeline's "
                    f"{RATE_KEY}, which tells every node the species. Give `{RATE_KEY}: {value}` "
                    f"beside `nodes` instead, or --set {RATE_KEY}={value}."
                ]
    return []


def default_max_rate(steps: Sequence[Step]) -> Any:
    """The detector's or else the main source's `max_rate_bpm`, for a pipeline without that key."""
    rates = (
        getattr(step.settings, RATE_KEY, None)
        for node_id in (DETECTOR, MAIN_SOURCE)
        for step in steps
        if step.id.partition(".")[0] == node_id
    )
    return next((rate for rate in rates if rate is not None), None)
