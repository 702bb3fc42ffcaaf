"""Turns each node's `inputs` into typed links, and puts steps in running order."""

import graphlib
from collections.abc import Mapping, Sequence
from typing import Any

from flowecg.kit.errors import PipelineError, suggest
from flowecg.kit.ports import InputPort, Ports, columns_of
from flowecg.spec.document import NodeSpec, looks_like_path
from flowecg.spec.plan import OUTSIDE, Link, Step
from flowecg.spec.yaml_reader import Block


class Wiring:
    """Links within one pipeline. A node that could not be resolved has None for its ports."""

    def __init__(self, nodes: Mapping[str, Ports | None], outside: Ports, problems: list[str]):
        self._nodes = nodes
        self._outside = outside.outputs
        self._problems = problems

    def links_of(self, spec: NodeSpec, ports: Ports) -> dict[str, tuple[Link, ...]]:
        place = spec.inputs_place or spec.place
        given = spec.inputs if spec.inputs is not None else {}
        if spec.is_swapped and isinstance(given, Mapping) and given and ports.inputs:
            # A shipped pipeline may wire more ports than when this replacement was written.
            fitting = {name: links for name, links in given.items() if name in ports.inputs}
            given = fitting or next(iter(given.values()))
        if not isinstance(given, Mapping):
            given = {next(iter(ports.inputs), ""): given}
        links = {}
        for name, value in given.items():
            where = given.at(name) if isinstance(given, Block) else place
            subject = f"{where}: node {spec.id!r}"
            if not ports.inputs:
                self._problems.append(f"{subject}: {spec.use} takes no inputs. Remove them.")
            elif name not in ports.inputs:
                hint = suggest(name, ports.inputs)
                self._problems.append(f"{subject}: {spec.use} has no input {name!r}. {hint}")
            elif value is not None:
                links[name] = self._port_links(subject, name, ports.inputs[name], value)
        misnamed = any(name not in ports.inputs for name in given)
        for name, port in ports.inputs.items():
            if not (port.optional or name in links or misnamed):
                self._problems.append(
                    f"{place}: node {spec.id!r}: {spec.use} needs the input {name!r} "
                    f"({port.describe()}). Add `inputs: {{{name}: NODE}}`."
                )
        may_have_source = ports.outputs and looks_like_path(spec.use)
        is_idle = ports.inputs and not (links or misnamed or may_have_source)
        if is_idle and all(port.optional for port in ports.inputs.values()):
            self._problems.append(
                f"{place}: node {spec.id!r}: nothing is wired to {spec.use}. "
                f"Give `inputs` for any of: {', '.join(ports.inputs)}."
            )
        return links

    def link(self, subject: str, target: Any, wanted: type = object) -> Link | None:
        """The output that `node` or `node.port` means; a bare node gives its first that fits."""
        node_id, _, port = str(target).partition(".")
        if node_id in self._outside:
            step, outputs = OUTSIDE, {node_id: self._outside[node_id]}
        elif node_id not in self._nodes:
            hint = suggest(node_id, [*self._nodes, *self._outside])
            return self._refuse(f"{subject}: there is no node {node_id!r:.80}. {hint}")
        elif (ports := self._nodes[node_id]) is None:
            return None  # Its own problem is already listed.
        else:
            step, outputs = node_id, dict(ports.outputs)
        if port and port not in outputs:
            hint = suggest(port, outputs)
            return self._refuse(f"{subject}: {node_id!r} has no output {port!r}. {hint}")
        offered = {port: outputs[port]} if port else outputs
        for name, kind in offered.items():
            if issubclass(kind, wanted):
                return Link(step, name)
        kinds = ", ".join(dict.fromkeys(kind.kind for kind in offered.values())) or "nothing"
        needed = getattr(wanted, "kind", "an output").replace("events", "rows, such as beats")
        return self._refuse(
            f"{subject}: takes {needed}, but {target!r} gives {kinds}. Wire it to another node."
        )

    def _port_links(self, subject: str, name: str, port: InputPort, value: Any) -> tuple[Link, ...]:
        targets = value if isinstance(value, list) else [value]
        is_choice = all(str(each) in self._outside for each in targets)
        if not targets or (len(targets) > 1 and not (port.many or is_choice)):
            self._problems.append(
                f"{subject}: input {name!r} takes one node, not {value!r:.80}. "
                "For several ports, write a mapping of port to node."
            )
            return ()
        found = [self.link(f"{subject}: input {name!r}", each, port.base) for each in targets]
        return tuple(link for link in found if link is not None)

    def _refuse(self, problem: str) -> Link | None:
        self._problems.append(problem)
        return None


def check_columns(
    steps: Sequence[Step], specs: Mapping[str, NodeSpec], problems: list[str]
) -> None:
    """Refuse a link from a table that declares its columns to a port that needs others."""
    outputs = {step.id: step.node.ports().outputs for step in steps}
    for step in steps:
        for name, links in step.inputs.items():
            for link in links:
                given = columns_of(outputs.get(link.step, {}).get(link.port, object))
                needed = step.node.ports().inputs[name].columns
                if given and (missing := [each for each in needed if each not in given]):
                    spec = specs[step.id.partition(".")[0]]
                    problems.append(
                        f"{spec.inputs_place or spec.place}: node {spec.id!r}: input {name!r} "
                        f"needs the column {', '.join(missing)}, which {link.step!r} does not "
                        "give. Wire it to another node."
                    )


def running_order(
    steps: Sequence[Step], specs: Mapping[str, NodeSpec]
) -> tuple[tuple[Step, ...], frozenset[str]]:
    """The steps sorted so that each follows its inputs, and the ids of those on feedback loops."""
    by_id = {step.id: step for step in steps}
    earlier = {step.id: [each for each in step.upstream() if each in by_id] for step in steps}
    sorter = graphlib.TopologicalSorter(earlier)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        spec = specs[cycle[0].partition(".")[0]]
        raise PipelineError(
            f"{spec.inputs_place}: the nodes form a cycle: {' -> '.join(cycle)}. "
            "Remove a link; only a feedback port may close a loop."
        ) from None
    written = {step_id: index for index, step_id in enumerate(by_id)}
    order: list[Step] = []
    ready: list[str] = []
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()], key=written.__getitem__, reverse=True)
        order.append(by_id[ready.pop()])
        sorter.done(order[-1].id)
    has_feedback = any(len(step.links()) > len(step.awaited()) for step in steps)
    return tuple(order), _looped(steps) if has_feedback else frozenset()


def _looped(steps: Sequence[Step]) -> frozenset[str]:
    import networkx as nx  # Slow to import, and few pipelines have a loop.

    graph = nx.DiGraph([(link.step, step.id) for step in steps for link in step.links()])
    return frozenset(
        step_id
        for part in nx.strongly_connected_components(graph)
        for step_id in part
        if len(part) > 1 or graph.has_edge(step_id, step_id)
    )
