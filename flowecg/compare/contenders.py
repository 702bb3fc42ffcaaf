"""What is compared: a node by name, a YAML graph that serves as one, or a whole pipeline."""

import contextlib
import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from flowecg.cohort.inputs import distinct_names
from flowecg.compare.roles import CLASSIFIER, DELINEATOR, DETECTOR, DIAGNOSES, Role
from flowecg.kit.context import Context, Journal
from flowecg.kit.errors import PipelineError
from flowecg.kit.hooks import PROJECT
from flowecg.kit.payloads import Beats, Events, Signal
from flowecg.kit.ports import Ports
from flowecg.runtime.execution import Execution, check_runnable, gathered
from flowecg.runtime.scheduler import Graph
from flowecg.spec.document import LoadState, Override, locate, looks_like_path, read_document
from flowecg.spec.load import load_node
from flowecg.spec.plan import MAIN_SOURCE, Link, Plan
from flowecg.spec.recipe import Recipe
from flowecg.spec.registry import installed
from flowecg.spec.releases import split_pin
from flowecg.testing.samples import synthetic_ecg

REFERENCE = "reference"
"""Names the reference among the contenders' marks, so no contender may take it."""
_IMPRESSION = "impression"
"""The id of the node that sums up a resting ECG, and the name of its figure in the summary."""


@dataclass(frozen=True)
class Attempt:
    """One contender's result on one record."""

    rows: Events
    seconds: float
    input: dict[str, Any]
    warnings: list[str]
    looked_for: Set[str]
    """The findings that its rules looked for."""
    unsought: Set[str]
    """Those that they could not look for in this record."""
    impression: str | None


@dataclass(frozen=True)
class Contender:
    label: str
    role: Role
    recipe: Recipe
    varied: Mapping[str, Any] = field(default_factory=dict)
    """The settings that `--vary` gave it."""

    def plan(self) -> Plan:
        """The pipeline cut down to what its scored sink needs."""
        plan = self.recipe.load()
        if self.role.sink_id not in [step.id for step in plan.sinks]:
            raise PipelineError(
                f"{self.label} has no sink {self.role.sink_id!r} to compare. Add one, as in "
                f"`{self.role.sink_id}: {{use: sink.table, inputs: {self.role.node_id}}}`."
            )
        return plan.reduced_to(
            self.role.sink_id, *([_IMPRESSION] if self.role == DIAGNOSES else [])
        )

    @property
    def latency_s(self) -> float:
        return self.plan().latencies_s[self.role.sink_id]

    @property
    def source(self) -> dict[str, Any]:
        """The node that reads the input, and its settings."""
        step = self.plan().sources[0]
        settings = step.settings.model_dump(mode="json", by_alias=True)
        return {"use": step.node.name, "with": settings}

    def check(self) -> None:
        """Raise now what would otherwise fail on every record."""
        check_runnable(self.plan())
        _ = self.latency_s

    def attempt(self, path: Path) -> Attempt:
        plan = self.plan()
        context = Context(input=path, journal=Journal(quiet=True))
        with Execution(plan, context, None) as execution:
            rows = gathered(execution.read_sources())[self.role.sink_id]
        assert isinstance(rows, Events)
        journal, reading = context.journal, {step.id for step in plan.sources}
        seconds = sum(spent for node, spent in journal.seconds.items() if node not in reading)
        declared, impression = (
            context.looked_for(self.role.sink_id),
            journal.summary.get(_IMPRESSION),
        )
        sought = {name for name, ran in declared.items() if ran}
        unsought = set(declared) - sought
        return Attempt(rows, seconds, journal.input, journal.warnings, sought, unsought, impression)

    def warm_up(self) -> None:
        """Load and compile once per process, so that no record is charged for it."""
        if (key := repr(self)) in _warm:
            return
        _warm.add(key)
        plan, (signal, beats) = self.plan(), synthetic_ecg()
        chunks = {
            Link(step.id, port): signal if kind is Signal else beats
            for step in plan.sources
            for port, kind in step.node.ports().outputs.items()
        }
        graph = Graph(plan, Context(journal=Journal(quiet=True)), {})
        # A real fault will show on the record itself.
        with contextlib.suppress(Exception), contextlib.closing(graph):
            graph.push(chunks)
            graph.finish()


_warm: set[str] = set()


def choose(names: Sequence[str], role: Role, base: Recipe) -> list[Contender]:
    """The contenders named, each checked; with no names, the default ones."""
    names = list(dict.fromkeys(_in_full(name, role) for name in names)) or _defaults(role)
    is_file = [looks_like_path(name) for name in names]
    stems = iter(distinct_names([Path(n) for n, file in zip(names, is_file, strict=True) if file]))
    labels = [next(stems) if file else name for name, file in zip(names, is_file, strict=True)]
    taken = [*labels, REFERENCE]
    contenders = [
        Contender(name if taken.count(label) > 1 else label, role, _recipe(name, role, base))
        for name, label in zip(names, labels, strict=True)
    ]
    for contender in contenders:
        contender.check()
    return contenders


def _in_full(name: str, role: Role) -> str:
    """`flow` stands for `qrs.flow`."""
    known = installed().owners
    if role.prefix + name in known:
        return role.prefix + name
    is_bare = name not in known and "." not in name and not looks_like_path(name)
    if not is_bare:
        return name
    return DETECTOR.prefix + name if DETECTOR.prefix + name in known else role.prefix + name


def _defaults(role: Role) -> list[str]:
    owners = installed().owners
    names = sorted(name for name in owners if name.startswith(role.prefix))
    if role in (DETECTOR, DELINEATOR):
        return [name for name in names if _is_default(name, owners[name], role)]
    # Our own rhythm nodes are the parts of one contender.
    added = [name for name in names if owners[name] != PROJECT]
    return [role.standard, *(name for name in added if _is_default(name, owners[name], role))]


def _is_default(name: str, owner: str, role: Role) -> bool:
    try:
        plan = load_node(name)
        lookahead_s = plan.lookahead_s
    except PipelineError as error:
        if owner != PROJECT:
            installed().problems.append(f"{name} is left out: {error}")
        return False
    if role not in (DETECTOR, DELINEATOR):
        return any(issubclass(kind, role.output) for kind in plan.ports.outputs.values())
    # Our whole-record nodes are the peers, which need an extra, and literal readings of a source.
    return owner != PROJECT or math.isfinite(lookahead_s)


def _recipe(name: str, role: Role, base: Recipe) -> Recipe:
    if looks_like_path(name):
        name = str(Path(name).absolute())
    is_yaml = split_pin(name)[0] in installed().pipelines or looks_like_path(name)
    if is_yaml and not read_document(locate(name), LoadState()).inputs:
        return replace(base, pipeline=name)
    pipeline = str(Path(__file__).with_name(role.frame))
    changes: dict[str, Any] = {f"{role.node_id}.use": name}
    if role not in (DETECTOR, DELINEATOR):
        if name.startswith(DETECTOR.prefix):  # Our own contender, behind that detector.
            pipeline, changes = role.standard, {f"{DETECTOR.node_id}.use": name}
        else:
            changes |= _wiring(name, role, base)
    swaps = [Override(key, value, role.option) for key, value in changes.items()]
    return replace(base, pipeline=pipeline, overrides=[*swaps, *base.overrides])


def _wiring(name: str, role: Role, base: Recipe) -> dict[str, Any]:
    """The changes to the frame that feed the node's inputs, and lead its output to the sink."""
    prefix = f"{role.node_id}."
    settings = {
        change.key.removeprefix(prefix): change.value
        for change in base.overrides
        if change.key.startswith(prefix) and change.key not in (f"{prefix}use", f"{prefix}inputs")
    }
    ports = load_node(name, settings).ports
    fitting = [port for port, kind in ports.outputs.items() if issubclass(kind, role.output)]
    if not fitting:
        gives = "beats with a label column" if role == CLASSIFIER else "findings"
        raise PipelineError(f"{role.option}: {name} gives no {gives}. Choose a node that does.")
    output = role.sink_id if role.sink_id in fitting else fitting[0]
    return {
        f"{prefix}inputs": _inputs(name, ports, role),
        f"{role.sink_id}.inputs": f"{prefix}{output}",
    }


def _inputs(name: str, ports: Ports, role: Role) -> dict[str, str]:
    feeds: dict[str, str] = {}
    for port, wanted in ports.inputs.items():
        if wanted.type is Beats:
            feeds[port] = DETECTOR.node_id if role.has_signal else MAIN_SOURCE
        elif wanted.type is Signal and role.has_signal:
            feeds[port] = MAIN_SOURCE
        elif port == "quality" and role.has_signal:
            feeds[port] = "assess"
        elif not wanted.optional:
            lack = "which compare cannot supply. Put it in a pipeline, and compare that"
            if not role.has_signal:
                lack = "but these records hold only beats. Leave it out"
            raise PipelineError(f"{role.option}: {name} needs the input {port!r}, {lack}.")
    return feeds
