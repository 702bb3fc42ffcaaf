"""Warnings of what is valid in a pipeline, but probably not meant."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from flowecg.kit.findings import Alerts
from flowecg.kit.node import NodeSettings
from flowecg.kit.quality import Quality
from flowecg.spec.document import Document, NodeSpec, named_nodes
from flowecg.spec.plan import Link, Plan, Step
from flowecg.spec.rules import has_findings, origins


class _Mistake(NamedTuple):
    suffix: str
    unit: str
    mistaken_unit: str
    factor: float
    """Turns a value in the mistaken unit into the right one."""
    ratio: float
    """A value that is this far from the default, or farther, is suspect."""


_MISTAKES = (
    _Mistake("_ms", "ms", "s", 1000, 1 / 100),
    _Mistake("_s", "s", "ms", 1 / 1000, 200),
    _Mistake("_mv", "mV", "µV", 1 / 1000, 100),
    _Mistake("_mv", "mV", "V", 1000, 1 / 200),
    _Mistake("_bpm", "bpm", "Hz", 60, 1 / 20),
)
_LONGEST_IN_MS_S = 60
"""Nobody gives a time in ms whose default is longer."""


def wrong_units(spec: NodeSpec, settings: NodeSettings) -> Iterator[str]:
    """Values that would be near their setting's default in another unit."""
    for key, field in type(settings).model_fields.items():
        value, default = getattr(settings, key), field.default
        if not all(isinstance(each, int | float) and each > 0 for each in (value, default)):
            continue
        for suffix, unit, mistaken_unit, factor, ratio in _MISTAKES:
            is_far = value / default >= ratio if ratio > 1 else value / default <= ratio
            if is_far and key.endswith(suffix) and (unit != "s" or default <= _LONGEST_IN_MS_S):
                yield (
                    f"{spec.settings.at(key)}: {key} is in {unit}, and {value:g} is far from its "
                    f"default of {default:g}. For {value:g} {mistaken_unit}, "
                    f"write {value * factor:g}."
                )


def unused_outputs(plan: Plan, document: Document) -> Iterator[str]:
    """Nodes that nothing takes anything from, and rules that the pipeline's tables leave out."""
    steps = {step.id: step for step in plan.steps}
    used = {each for spec in document.nodes.values() for each in named_nodes(spec.inputs)}
    used |= {_node_of(link.step) for link in plan.outputs.values()}
    used |= {_node_of(step.id) for step in plan.sinks}
    unused = [
        node_id
        for node_id, outputs in plan.node_outputs.items()
        if outputs and node_id not in used and not _is_inherited_verdict(node_id, document, steps)
    ]
    for node_id in unused:
        spec = document.nodes[node_id]
        meant = difflib.get_close_matches(node_id, sorted(used & set(document.nodes)), 1, 0.7)
        if meant and not spec.is_shipped:
            mend = f"To replace the node {meant[0]!r}, give it that id."
        elif any(map(has_findings, _outputs(node_id, steps))) and (merge := _merge(plan)):
            mend = f"Add `joins: {merge}` to it, or remove it."
        else:
            mend = "Wire it to another node or a sink, or remove it."
        yield f"{spec.place}: nothing uses the output of node {node_id!r}. {mend}"
    yield from _left_out(plan, document, steps, unused)


def _left_out(
    plan: Plan, document: Document, steps: Mapping[str, Step], unused: Sequence[str]
) -> Iterator[str]:
    merge = _merge(plan)
    written = [link for step in plan.sinks for link in step.links()]
    reported = {_node_of(each.step) for link in written for each in origins(link, steps)}
    with_alerts = [link for link in written if issubclass(_type_of(link, steps), Alerts)]
    alerted = {_node_of(each) for link in with_alerts for each in _alerting(link, steps)}
    for node_id, spec in document.nodes.items() if merge else ():
        is_rule = any(map(has_findings, plan.node_outputs.get(node_id, {}).values())) and any(
            issubclass(each, Alerts) for each in _outputs(node_id, steps)
        )
        if not is_rule or node_id in unused or (spec.is_shipped and node_id in alerted):
            continue
        if node_id not in reported:
            yield (
                f"{spec.place}: the findings of node {node_id!r} reach no table. "
                f"Add `joins: {merge}` to it."
            )
        elif alerted and node_id not in alerted:
            yield (
                f"{spec.place}: the alerts of node {node_id!r} reach no table. Give "
                f"`inputs: {{findings: {merge}}}` to {_node_of(with_alerts[0].step)!r}."
            )


def _alerting(link: Link, steps: Mapping[str, Step]) -> Iterator[str]:
    yield link.step
    for earlier in steps[link.step].links():
        if issubclass(_type_of(earlier, steps), Alerts):
            yield from _alerting(earlier, steps)


def _merge(plan: Plan) -> str | None:
    """The node that takes many findings and gives them to a sink."""
    written = {link.step for step in plan.sinks for link in step.links()}
    for step in plan.steps:
        ports = step.node.ports()
        takes_many = any(port.many and has_findings(port.type) for port in ports.inputs.values())
        gives = any(map(has_findings, ports.outputs.values()))
        if takes_many and gives and step.id in written and "." not in step.id:
            return step.id
    return None


def _is_inherited_verdict(node_id: str, document: Document, steps: Mapping[str, Step]) -> bool:
    """A shipped quality node still gives the summary its rate and usable share."""
    is_verdict = any(issubclass(each, Quality) for each in _outputs(node_id, steps))
    return is_verdict and document.nodes[node_id].is_shipped


def _outputs(node_id: str, steps: Mapping[str, Step]) -> Iterator[type]:
    for step in steps.values():
        if _node_of(step.id) == node_id:
            yield from step.node.ports().outputs.values()


def _type_of(link: Link, steps: Mapping[str, Step]) -> type:
    return steps[link.step].node.ports().outputs[link.port] if link.step in steps else object


def _node_of(step_id: str) -> str:
    return step_id.partition(".")[0]
