"""Mends the links of a pipeline after later layers have added, removed or replaced nodes."""

import functools
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from flowecg.kit.errors import suggest
from flowecg.spec.document import Document, LoadState, NodeSpec, named_nodes
from flowecg.spec.plan import Plan


def apply_joins(document: Document, parts: Mapping[str, Plan | None], state: LoadState) -> None:
    """Add each node that `joins` others to their inputs."""
    for spec in document.nodes.values():
        subject = f"{spec.joins_place}: node {spec.id!r}"
        for target_id in named_nodes(spec.joins):
            if target_id not in document.nodes:
                if document.removed.get(target_id, 0) <= spec.joins_layer:
                    takers = [name for name, part in parts.items() if part and _open_port(part)]
                    hint = suggest(target_id, takers)
                    state.problems.append(f"{subject}: there is no node {target_id!r:.80}. {hint}")
            elif (part := parts[target_id]) and (port := _open_port(part)):
                _join(document.nodes[target_id], port, spec.id)
            elif part:
                state.problems.append(
                    f"{subject}: {target_id!r} takes one node only. Join one that takes many, "
                    "such as a findings.merge."
                )


def drop_stale_links(
    document: Document, parts: Mapping[str, Plan | None], state: LoadState
) -> frozenset[str]:
    """Unwire nodes from what was removed or replaced later, and remove those left with none.

    Gives the names of the pipeline's own outputs that are gone for that reason.
    """

    lacking: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)

    def is_stale(layer: int, link: str) -> bool:
        node_id, _, port = link.partition(".")
        if node_id not in document.nodes:
            return document.removed.get(node_id, 0) > layer
        part, is_replaced = parts[node_id], document.nodes[node_id].use_layer > layer
        if not (port and part) or port in part.ports.outputs:
            return False
        if is_gone := is_replaced or port in part.lost_outputs:
            lacking[document.nodes[node_id].place, node_id][port] = None
        return is_gone

    count = None
    while count != len(document.nodes):
        count = len(document.nodes)
        for spec in list(document.nodes.values()):
            stale = functools.partial(is_stale, spec.inputs_layer)
            kept = spec.inputs and _without(spec.inputs, stale)
            if kept != spec.inputs and not kept:
                del document.nodes[spec.id]
                document.removed[spec.id], state.lost_nodes = document.layer, True
            spec.inputs = kept
    state.warnings += [
        f"{place}: node {node_id!r} no longer gives {', '.join(ports)}, so the pipeline does "
        "without."
        for (place, node_id), ports in lacking.items()
    ]
    layers = document.output_layers
    lost = [name for name, link in document.outputs.items() if is_stale(layers[name], str(link))]
    for name in lost:
        del document.outputs[name]
    return frozenset(lost)


def _open_port(part: Plan) -> str | None:
    """The node's first input, if that takes many."""
    name = next(iter(part.ports.inputs), "")
    return name if name and part.ports.inputs[name].many else None


def _join(target: NodeSpec, port: str, node_id: str) -> None:
    is_by_port = isinstance(target.inputs, dict)
    links = target.inputs.get(port) if is_by_port else target.inputs
    if node_id not in named_nodes(links):
        links = [*(links if isinstance(links, list) else [links] if links else []), node_id]
        target.inputs = {**target.inputs, port: links} if is_by_port else links


def _without(inputs: Any, is_stale: Callable[[str], bool]) -> Any:
    if isinstance(inputs, dict):
        kept = {port: _without(links, is_stale) for port, links in inputs.items()}
        return {port: links for port, links in kept.items() if links or not inputs[port]}
    if isinstance(inputs, list):
        return [link for link in inputs if not is_stale(str(link))]
    return None if is_stale(str(inputs)) else inputs
