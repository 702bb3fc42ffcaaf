"""A pipeline as written, with `extends` and overrides merged in. Nothing is resolved yet."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flowecg.kit.errors import PipelineError, suggest
from flowecg.spec.registry import installed
from flowecg.spec.releases import SHIPPED, earlier_file, split_pin
from flowecg.spec.secrets import quotable
from flowecg.spec.yaml_reader import Block, read_file

FORMAT_VERSION = 1
MAX_NESTING = 16
MAX_NODES = 1000
_LISTED_PROBLEMS = 50
NODE_ID = re.compile(r"[^\W\d][\w-]{0,63}")
RATE_KEY = "max_rate_bpm"
RATE_RANGE_BPM = (100, 2000)
_PIPELINE_KEYS = (
    *("version", "description", "extends", RATE_KEY),
    *("inputs", "outputs", "settings", "nodes", "tests"),
)
_NODE_KEYS = ("use", "inputs", "with", "joins")


class _Problems(list[str]):
    """Each problem once. Too many end the load, since every hint takes a search."""

    def append(self, problem: str) -> None:
        if len(self) >= _LISTED_PROBLEMS:
            raise PipelineError("\n".join([*self, "... and more. Mend these first."]))
        if problem not in self:
            super().append(problem)


@dataclass
class LoadState:
    """What one load has come across: all its problems, and the files it depends on."""

    problems: list[str] = field(default_factory=_Problems)
    files: dict[Path, Any] = field(default_factory=dict)
    """Each file's data, so that it is read once however often it is used."""
    node_count: int = 0
    warnings: list[str] = field(default_factory=list)
    lost_nodes: bool = False
    """Whether an inherited node was dropped for want of an input."""


@dataclass
class NodeSpec:
    id: str
    use: str
    place: str
    folder: Path
    """Where a relative `use` starts from."""
    settings: Block
    inputs: Any = None
    inputs_place: str = ""
    use_layer: int = 0
    inputs_layer: int = 0
    """The `Document.layer` that set `use`, and the one that set `inputs`."""
    set_in: dict[str, tuple[int, Any]] = field(default_factory=dict)
    """For each setting, the layer that gave it and the node's `inputs` at that time."""
    joins: Any = None
    joins_place: str = ""
    joins_layer: int = 0
    replaced: str = ""
    """What the node's `use` was before."""
    left_out: tuple[str, ...] = ()
    """The settings that were null then. Those that name a part hold for its successor too."""

    @property
    def is_shipped(self) -> bool:
        return self.folder.is_relative_to(SHIPPED)

    @property
    def is_swapped(self) -> bool:
        """Whether `inputs` were written for another node, which this one replaces."""
        return self.inputs is not None and self.use_layer > self.inputs_layer


@dataclass
class Document:
    description: str = ""
    nodes: dict[str, NodeSpec] = field(default_factory=dict)
    inputs: Block = field(default_factory=lambda: Block(""))
    outputs: Block = field(default_factory=lambda: Block(""))
    output_layers: dict[str, int] = field(default_factory=dict)
    aliases: Block = field(default_factory=lambda: Block(""))
    layer: int = 0
    """Counts the files, and the sets of overrides, that have been merged."""
    removed: dict[str, int] = field(default_factory=dict)
    """The layer that removed each of these nodes."""
    release: str | None = None
    """The release whose sub-pipelines its nodes use; None for today's."""
    max_rate_bpm: Any = None
    max_rate_layer: int = 0


@dataclass(frozen=True)
class Override:
    key: str
    value: Any
    place: str
    folder: Path = Path()


def looks_like_path(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml")) or "/" in name or "\\" in name


def named_nodes(inputs: Any) -> list[str]:
    """The node of each link in `inputs`, in the order written."""
    if isinstance(inputs, dict | list):
        values = inputs.values() if isinstance(inputs, dict) else inputs
        return [node_id for each in values for node_id in named_nodes(each)]
    return [] if inputs is None else [str(inputs).partition(".")[0]]


def locate(name: str, folder: Path = Path(), release: str | None = None) -> Path:
    """The file of a pipeline given by path, or by name as today or an earlier release has it."""
    registry = installed()
    name, pin = split_pin(name)
    if not looks_like_path(name) and (registered := registry.pipeline(name)):
        if pin and registry.owners[name] != "flowecg":
            raise PipelineError(f"{name}@{pin}: only flowecg's own pipelines take a release.")
        release = pin or release
        return (earlier_file(name, release) if release else None) or registered
    path = folder / name
    if looks_like_path(name) or path.is_file():
        return path
    raise PipelineError(registry.unknown("pipeline", name, list(registry.pipelines)))


def read_named(
    name: str, folder: Path, state: LoadState, release: str | None, chain: tuple[Path, ...] = ()
) -> Document:
    """Read a pipeline by its name or path. A pin holds for all that it extends and uses."""
    release = split_pin(name)[1] or release
    return read_document(locate(name, folder, release), state, release, chain)


def read_document(
    path: Path, state: LoadState, release: str | None = None, chain: tuple[Path, ...] = ()
) -> Document:
    """Read a pipeline on top of what it extends."""
    if path.resolve() in chain or len(chain) > MAX_NESTING:
        raise PipelineError(
            f"{path}: extends itself, or more than {MAX_NESTING} pipelines in a row. Cut the chain."
        )
    if path not in state.files:
        state.files[path] = read_file(path, state.problems)
    top = state.files[path]
    if not isinstance(top, Block):
        raise PipelineError(
            f"{path}:1: is not a pipeline, which is a mapping with `version: 1` and `nodes:`."
            + ("" if looks_like_path(path.name) else " The pipeline comes first, then the input.")
        )
    if (version := top.get("version", FORMAT_VERSION)) not in (FORMAT_VERSION, "1"):
        raise PipelineError(
            f"{top.at('version')}: version {version!r} is unknown; this flowecg reads version "
            f"{FORMAT_VERSION}. Correct it, or upgrade flowecg."
        )
    _check_keys(top, _PIPELINE_KEYS, "", state)
    document = Document(release=release)
    if top.get("extends") is not None:
        try:
            base = str(top["extends"])
            document = read_named(base, path.parent, state, release, (*chain, path.resolve()))
        except PipelineError as error:
            raise PipelineError(f"{top.at('extends')}: {error}") from error
    document.description = str(top.get("description") or document.description)
    document.inputs.absorb(_block(top, "inputs", state))
    document.aliases.absorb(_block(top, "settings", state))
    nodes = _block(top, "nodes", state)
    document.layer += 1
    outputs = _block(top, "outputs", state)
    document.outputs.absorb(outputs)
    document.output_layers |= dict.fromkeys(outputs, document.layer)
    if RATE_KEY in top:
        _set_max_rate(document, top[RATE_KEY], top.at(RATE_KEY), state)
    if len(document.nodes.keys() | nodes.keys()) > MAX_NODES:
        raise PipelineError(f"{nodes.place}: a pipeline may hold {MAX_NODES} nodes. Split it.")
    for node_id in nodes:
        _merge_node(document, nodes, node_id, path.parent, state)
    if not nodes and not document.nodes:
        state.problems.append(f"{top.at('nodes')}: there are no nodes. List them under `nodes:`.")
    return document


def apply_overrides(document: Document, overrides: Iterable[Override], state: LoadState) -> None:
    """Apply `node.key` changes, or a node's whole entry as YAML would give it.

    Swaps come first, since they drop the old node's settings.
    """
    changes = sorted(overrides, key=lambda each: each.key.partition(".")[2] not in ("", "use"))
    document.layer += 1
    for change in changes:
        node_id, _, key = change.key.partition(".")
        is_new = key == "use" and any(each.key == f"{node_id}.inputs" for each in changes)
        is_new |= not key and isinstance(change.value, dict) and "use" in change.value
        if change.key == RATE_KEY:
            _set_max_rate(document, change.value, change.place, state)
        elif not key and not isinstance(change.value, dict | None):
            state.problems.append(f"{change.place}: write NODE.KEY=VALUE, as in detect.use=...")
        elif node_id not in document.nodes and not is_new:
            hint = suggest(node_id, document.nodes)
            state.problems.append(f"{change.place}: there is no node {node_id!r}. {hint}")
        else:
            nodes = Block(change.place)
            nodes[node_id] = _entry(key, change.value)
            _merge_node(document, nodes, node_id, change.folder, state)


def _set_max_rate(document: Document, value: Any, place: str, state: LoadState) -> None:
    lowest, highest = RATE_RANGE_BPM
    if value is None or (isinstance(value, int | float) and lowest <= value <= highest):
        document.max_rate_bpm, document.max_rate_layer = value, document.layer
    else:
        state.problems.append(
            f"{place}: {RATE_KEY} = {value!r:.80}: should be a number from {lowest} to {highest}."
        )


def _entry(key: str, value: Any) -> Any:
    if not key:
        return value
    return {key: value} if key in _NODE_KEYS else {"with": {key.removeprefix("with."): value}}


def _check_keys(block: Block, known: tuple[str, ...], subject: str, state: LoadState) -> None:
    for key in block:
        if key not in known:
            hint = suggest(key, known)
            if key.partition(":")[0] in known:
                hint = "Put a space after the colon."
            elif subject and not hint.startswith("Did"):
                hint += " Settings go under `with`."
            place = f"{block.at(key)}: {subject}"
            state.problems.append(f"{place}unknown key {quotable(key)!r}. {hint}")


def _block(parent: Block, key: str, state: LoadState) -> Block:
    value = parent.get(key)
    if isinstance(value, Block):
        return value
    block = Block(parent.at(key))
    if isinstance(value, dict):
        for name, item in value.items():
            block.put(str(name), item, block.place)
    elif value is not None:
        given = quotable(repr(value))
        state.problems.append(f"{block.place}: {key!r} must be a mapping, not {given:.80}.")
    return block


def _merge_node(
    document: Document, nodes: Block, node_id: str, folder: Path, state: LoadState
) -> None:
    place, subject = nodes.at(node_id), f"node {node_id!r}: "
    spec = document.nodes.get(node_id)
    if nodes[node_id] is None and spec is not None:
        del document.nodes[node_id]
        document.removed[node_id] = document.layer
        return
    if not NODE_ID.fullmatch(node_id):
        state.problems.append(
            f"{place}: {subject}an id is a letter and up to 63 more letters, digits, _ or -."
        )
    body = _block(nodes, node_id, state)
    _check_keys(body, _NODE_KEYS, subject, state)
    if spec is None:
        if body.get("use") is None:
            hint = f" To change an inherited node: {suggest(node_id, document.nodes)}"
            hint = hint if "Did" in hint else ""
            state.problems.append(f"{place}: {subject}needs `use: NAME`.{hint}")
        spec = document.nodes[node_id] = NodeSpec(node_id, "", place, folder, Block(place))
    if "use" in body and (str(body["use"]) != spec.use or looks_like_path(spec.use)):
        spec.left_out += tuple(key for key, value in spec.settings.items() if value is None)
        spec.use_layer, spec.replaced, spec.set_in = document.layer, spec.use, {}
        spec.use = "" if body["use"] is None and not spec.use else str(body["use"])
        spec.place, spec.folder, spec.settings = body.at("use"), folder, Block(body.at("use"))
    if "inputs" in body:
        spec.inputs, spec.inputs_place = body["inputs"], body.at("inputs")
        spec.inputs_layer = document.layer
    if "joins" in body:
        spec.joins, spec.joins_place = body["joins"], body.at("joins")
        spec.joins_layer = document.layer
    settings = _block(body, "with", state)
    spec.settings.absorb(settings)
    spec.set_in |= dict.fromkeys(settings, (document.layer, spec.inputs))
