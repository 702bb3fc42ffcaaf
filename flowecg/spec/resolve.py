"""From a document to a plan: finds each node, checks it, and inlines sub-pipelines."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from flowecg.kit.errors import PipelineError, suggest
from flowecg.kit.payloads import PAYLOAD_KINDS, Beats
from flowecg.kit.ports import InputPort, Ports
from flowecg.kit.refs import NodeRef
from flowecg.kit.source import Source
from flowecg.spec.advice import wrong_units
from flowecg.spec.document import (
    FORMAT_VERSION,
    MAX_NESTING,
    MAX_NODES,
    RATE_KEY,
    Document,
    LoadState,
    NodeSpec,
    apply_overrides,
    looks_like_path,
    read_named,
)
from flowecg.spec.inherited_links import apply_joins, drop_stale_links
from flowecg.spec.legacy import default_max_rate, keep_one_lead, realign_lists
from flowecg.spec.plan import DETECTOR, MAIN_SOURCE, OUTSIDE, Link, Plan, Step
from flowecg.spec.registry import installed, naming_plugin
from flowecg.spec.rules import with_alerts_wired
from flowecg.spec.secrets import masked, secrets_in
from flowecg.spec.settings import (
    check_settings,
    follow_linked_settings,
    inner_overrides,
    references_in,
)
from flowecg.spec.wiring import Wiring, check_columns, running_order
from flowecg.spec.yaml_reader import Block


@dataclass(frozen=True)
class _Scope:
    """The pipeline that a node stands in, and the ids that its nodes have borrowed."""

    document: Document
    borrowed: set[str]
    state: LoadState
    depth: int


def resolve(document: Document, state: LoadState, depth: int = 0) -> Plan:
    """The plan of a pipeline. It is sound only if `state` has no problems afterwards."""
    scope = _Scope(document, set(), state, depth)
    follow_linked_settings(document.nodes)
    parts = {node_id: _resolve_part(spec, scope) for node_id, spec in document.nodes.items()}
    apply_joins(document, parts, state)
    keep_one_lead(document, parts)
    lost_outputs = drop_stale_links(document, parts, state)
    parts = {
        node_id: _resolve_part(spec, scope)
        if realign_lists(spec, state.problems)
        else parts[node_id]
        for node_id, spec in document.nodes.items()
    }
    resolved = {
        node_id: {"use": spec.use, "inputs": spec.inputs, **(part.resolved if part else {})}
        for (node_id, spec), part in zip(document.nodes.items(), parts.values(), strict=True)
    }
    parts = {
        node_id: part
        for node_id, part in parts.items()
        if node_id not in scope.borrowed or document.nodes[node_id].inputs is not None
    }
    outside = Ports({}, _declared_inputs(document, state))
    ports = {node_id: part.ports if part else None for node_id, part in parts.items()}
    wiring = Wiring(ports, outside, state.problems)
    usable = {node_id: part for node_id, part in parts.items() if part}
    steps: list[Step] = []
    for node_id, part in usable.items():
        steps += _inline(part, wiring.links_of(document.nodes[node_id], part.ports), usable)
    outputs = {
        name: link
        for name, target in document.outputs.items()
        if (link := wiring.link(f"{document.outputs.at(name)}: output {name!r}", target))
    }
    if not depth:
        check_columns(steps, document.nodes, state.problems)
    running_order(steps, document.nodes)  # Refuses a cycle before it could be followed.
    order, looped = running_order(with_alerts_wired(steps), document.nodes)
    given = {RATE_KEY: document.max_rate_bpm, "release": document.release}
    kinds = {OUTSIDE: outside, **{node_id: part.ports for node_id, part in usable.items()}}
    return Plan(
        order,
        looped,
        Ports(
            {name: _input_port(name, kind, steps) for name, kind in outside.outputs.items()},
            {name: kinds[link.step].outputs[link.port] for name, link in outputs.items()},
        ),
        {name: _inner_link(link, usable) for name, link in outputs.items()},
        {"version": FORMAT_VERSION, "description": document.description, "nodes": resolved}
        | {key: value for key, value in given.items() if value},
        _detected_beats(usable, steps),
        {node_id: part.ports.outputs for node_id, part in usable.items()},
        lost_outputs,
        document.max_rate_bpm or default_max_rate(steps),
    )


def _detected_beats(parts: Mapping[str, Plan], steps: list[Step]) -> Link | None:
    def outputs(node_id: str) -> list[Link]:
        return list(parts[node_id].outputs.values()) if node_id in parts else []

    written = [link for step in steps if step.id == "beats" for link in step.awaited()]
    kinds = {
        Link(step.id, port): kind
        for step in steps
        for port, kind in step.node.ports().outputs.items()
    }
    candidates = [*outputs(DETECTOR), *written, *outputs(MAIN_SOURCE)[:1]]
    return next((link for link in candidates if issubclass(kinds.get(link, object), Beats)), None)


def resolve_node(spec: NodeSpec, state: LoadState) -> Plan | None:
    """One node, by name or path, as a plan whose inputs and outputs are the node's."""
    return _resolve_part(spec, _Scope(Document(), set(), state, 0))


def _single_step_plan(step: Step) -> Plan:
    ports = step.node.ports()
    step = replace(step, inputs={name: (Link(OUTSIDE, name),) for name in ports.inputs})
    outputs = {name: Link(step.id, name) for name in ports.outputs}
    resolved: dict[str, Any] = {"use": step.node.name}
    resolved["with"] = step.settings.model_dump(mode="json", by_alias=True)
    if feedback := [name for name, port in ports.inputs.items() if port.feedback]:
        resolved["feedback"] = feedback
    if inner := [each._plan.resolved for each in references_in(step.settings) if each._plan]:
        resolved["runs"] = inner
    return Plan((step,), frozenset(), ports, outputs, resolved)


def _resolve_part(spec: NodeSpec, scope: _Scope) -> Plan | None:
    registry, state = installed(), scope.state
    state.node_count += 1
    if scope.depth > MAX_NESTING or state.node_count > MAX_NODES:
        raise PipelineError(
            f"{spec.place}: node {spec.id!r}: pipelines may nest {MAX_NESTING} deep and hold "
            f"{MAX_NODES} nodes in all. Does {spec.use} use itself?"
        )
    if node := None if looks_like_path(spec.use) else registry.node(spec.use):
        if spec.inputs and issubclass(node, Source):
            node = node.with_inputs or node
        if scope.document.max_rate_bpm and RATE_KEY in node.Settings.model_fields:
            spec.settings.setdefault(RATE_KEY, scope.document.max_rate_bpm)
        with naming_plugin(node, spec.id):
            settings = check_settings(node, spec, state.problems)
        if settings is None:
            return Plan((), frozenset(), node.ports(), {}, {})  # Its wiring can still be checked.
        if issubclass(node, Source):
            node = node.for_settings(settings)
        state.warnings += wrong_units(spec, settings)
        for reference in references_in(settings):
            _resolve_reference(reference, spec, scope)
        return _single_step_plan(Step(spec.id, node, settings, {}))
    if looks_like_path(spec.use) or registry.pipeline(spec.use):
        return _resolve_pipeline(spec, scope)
    if spec.use:
        known = [*registry.nodes, *(name for name in registry.pipelines if "." in name)]
        problem = registry.unknown("node", spec.use, _fitting(spec, known))
        state.problems.append(f"{spec.place}: node {spec.id!r}: {problem}")
    return None


def _fitting(spec: NodeSpec, known: list[str]) -> list[str]:
    """The names of the family that was given or replaced; of those, any that contain the name."""
    families = (name.partition(".")[0] + "." for name in (spec.use, spec.replaced))
    in_family = ([each for each in known if each.startswith(family)] for family in families)
    known = next(filter(None, in_family), known)
    return [each for each in known if spec.use in each] or known


def _resolve_pipeline(spec: NodeSpec, scope: _Scope) -> Plan | None:
    state, subject = scope.state, f"{spec.place}: node {spec.id!r}"
    try:
        inner = read_named(spec.use, spec.folder, state, scope.document.release)
    except PipelineError as error:
        state.problems.append(f"{subject}: {error}")
        return None
    if not inner.inputs and not inner.outputs:
        state.problems.append(
            f"{subject}: {spec.use} declares no `inputs` and `outputs`, so it is not a node. "
            "Declare them, or build on it with `extends`."
        )
        return None
    inner.max_rate_bpm = inner.max_rate_bpm or scope.document.max_rate_bpm
    apply_overrides(inner, inner_overrides(spec, inner, state.problems), state)
    plan = resolve(inner, state, scope.depth + 1)
    if len(plan.outputs) < len(inner.outputs):
        return None  # Its own problem is already listed.
    settings = masked(spec.settings, secrets_in(step.settings for step in plan.steps))
    resolved = {"use": spec.use, "with": settings, "nodes": plan.resolved["nodes"]}
    if looks_like_path(spec.use):
        resolved["file"] = str((spec.folder / spec.use).absolute())
    return replace(
        plan,
        steps=tuple(
            replace(step, id=f"{spec.id}.{step.id}").rewired(
                lambda link: [_prefixed_link(link, spec.id)]
            )
            for step in plan.steps
        ),
        looped=frozenset(f"{spec.id}.{each}" for each in plan.looped),
        outputs={name: _prefixed_link(link, spec.id) for name, link in plan.outputs.items()},
        resolved=resolved,
    )


def _resolve_reference(reference: NodeRef, owner: NodeSpec, scope: _Scope) -> None:
    spec = NodeSpec(owner.id, reference.use, owner.place, owner.folder, Block(owner.place))
    if borrowed := scope.document.nodes.get(reference.use):
        scope.borrowed.add(reference.use)
        spec = replace(borrowed, settings=spec.settings)
        spec.settings.absorb(borrowed.settings)
    spec.settings.update(reference.settings)
    reference._plan = _resolve_part(spec, replace(scope, depth=scope.depth + 1))


def _declared_inputs(document: Document, state: LoadState) -> dict[str, Any]:
    kinds = {}
    for name, kind in document.inputs.items():
        subject = f"{document.inputs.at(name)}: input {name!r}"
        if str(kind) not in PAYLOAD_KINDS:
            installed().load_all()  # A plugin may define it.
        if str(kind) not in PAYLOAD_KINDS:
            hint = suggest(kind, PAYLOAD_KINDS)
            state.problems.append(f"{subject}: unknown type {kind!r:.80}. {hint}")
        elif name in document.nodes:
            state.problems.append(f"{subject}: a node has the same id. Rename one of them.")
        else:
            kinds[name] = PAYLOAD_KINDS[kind]
    for name, target in document.outputs.items():
        if str(target) in kinds:
            state.problems.append(
                f"{document.outputs.at(name)}: output {name!r} is an input. Name a node."
            )
    return kinds


def _input_port(name: str, kind: Any, steps: list[Step]) -> InputPort:
    """A pipeline's input is optional if every port that it feeds is."""
    fed = [
        step.node.ports().inputs[port]
        for step in steps
        for port, links in step.inputs.items()
        if Link(OUTSIDE, name) in links
    ]
    return InputPort(kind, optional=all(port.optional for port in fed))


def _prefixed_link(link: Link, prefix: str) -> Link:
    return link if link.step == OUTSIDE else Link(f"{prefix}.{link.step}", link.port)


def _inner_link(link: Link, parts: Mapping[str, Plan]) -> Link:
    """The step that really produces what `link` names."""
    return link if link.step == OUTSIDE else parts[link.step].outputs.get(link.port, link)


def _inline(
    part: Plan, given: Mapping[str, tuple[Link, ...]], parts: Mapping[str, Plan]
) -> list[Step]:
    """The steps of `part`, with its inputs replaced by the links `given` to it."""

    def rewired(link: Link) -> list[Link]:
        if link.step != OUTSIDE:
            return [link]
        return [_inner_link(outer, parts) for outer in given.get(link.port, ())]

    def first_wired(step: Step) -> Step:
        """Of several inputs of the pipeline on a port that takes one, the first that is given."""
        ports = step.node.ports().inputs
        inputs = {
            port: links if ports[port].many or links[0].step == OUTSIDE else links[:1]
            for port, links in step.inputs.items()
        }
        return replace(step, inputs=inputs)

    return [first_wired(step.rewired(rewired)) for step in part.steps]
