"""Follows findings back to the rules that made them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from flowecg.kit.findings import Alerts
from flowecg.kit.ports import columns_of
from flowecg.spec.plan import OUTSIDE, Link, Step


def has_findings(payload: type) -> bool:
    return {"finding", "end"} <= set(columns_of(payload))


def collects_alerts(node: type | None) -> bool:
    return getattr(node, "collects_alerts", False)


def origins(link: Link, steps: Mapping[str, Step]) -> Iterator[Link]:
    """The rules' outputs behind a link to findings, through the nodes that merge or trim them."""
    step = steps.get(link.step)
    inputs = step.node.ports().inputs if step and not alerts_of(step) else {}
    port = next(iter(inputs), "")
    if step and port in step.inputs and has_findings(inputs[port].type):
        for earlier in step.inputs[port]:
            yield from origins(earlier, steps)
    else:
        yield link


def with_alerts_wired(steps: Sequence[Step]) -> list[Step]:
    """Give each node that `collects_alerts` the alerts of the rules behind its `findings`."""
    by_id = {step.id: step for step in steps}

    def wired(step: Step) -> Step:
        findings = step.inputs.get("findings", ())
        if not (findings and collects_alerts(step.node)):
            return step
        behind = [each for link in findings for each in origins(link, by_id)]
        alerts = [a for each in behind if each.step in by_id for a in alerts_of(by_id[each.step])]
        alerts = list(dict.fromkeys([*step.inputs.get("alerts", ()), *alerts]))
        # An enclosing pipeline follows its own links; with no alerts, the node needs some stream.
        left = [each for each in behind if each.step == OUTSIDE] if alerts else findings
        inputs = {"alerts": tuple(alerts), "findings": tuple(left)}
        return replace(step, inputs={port: links for port, links in inputs.items() if links})

    return [wired(step) for step in steps]


def without_idle_merges(steps: Sequence[Step], outputs: Sequence[Link]) -> list[Step]:
    """The steps, less the sub-pipelines' own merges of alerts that nothing takes."""
    taken = {link.step for link in (*outputs, *(each for s in steps for each in s.links()))}
    return [
        step
        for step in steps
        if step.id in taken or "." not in step.id or not collects_alerts(step.node)
    ]


def alerts_of(step: Step) -> list[Link]:
    outputs = step.node.ports().outputs
    return [Link(step.id, port) for port, kind in outputs.items() if issubclass(kind, Alerts)]
