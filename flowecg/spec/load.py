"""The way in: a pipeline's name or path, and its overrides, give a plan or every problem."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from flowecg.kit.errors import PipelineError
from flowecg.kit.source import Source
from flowecg.spec.document import (
    Document,
    LoadState,
    NodeSpec,
    Override,
    apply_overrides,
    locate,
    looks_like_path,
    read_document,
)
from flowecg.spec.plan import MAIN_SOURCE, Plan
from flowecg.spec.registry import installed
from flowecg.spec.resolve import resolve, resolve_node
from flowecg.spec.yaml_reader import Block

_CACHED_PLANS = 128
# Reading and checking YAML takes longer than detecting half an hour of beats.
_cache: dict[str, tuple[Plan, dict[Path, bytes | None]]] = {}


def load_pipeline(
    pipeline: str | os.PathLike[str],
    overrides: Sequence[Override] = (),
    source_settings: Mapping[str, Any] | None = None,
) -> Plan:
    """The checked plan. `source_settings` (fs, channel, unit) go to the pipeline's source."""
    path = locate(os.fspath(pipeline))
    settings = {key: value for key, value in (source_settings or {}).items() if value is not None}
    key = repr((str(path), list(overrides), settings))
    if cached := _cache.get(key):
        plan, contents = cached
        if all(_content(file) == content for file, content in contents.items()):
            return plan
    state = LoadState()
    try:
        document = read_document(path, state)
        apply_overrides(document, overrides, state)
        apply_overrides(document, _source_overrides(document, settings), state)
        plan = resolve(document, state)
        plan.resolved["name"] = path.stem
    except PipelineError as error:
        state.problems.append(str(error))
        _raise_problems(state)  # From here, so that --debug shows the cause.
    _raise_problems(state)
    if len(_cache) >= _CACHED_PLANS:
        _cache.clear()
    editable = set(state.files) - set(installed().pipelines.values())
    _cache[key] = plan, {file: _content(file) for file in editable}
    return plan


def load_node(use: str, settings: Mapping[str, Any] | None = None) -> Plan:
    """One node, or a pipeline that serves as one, as a plan to push chunks through."""
    state, block = LoadState(), Block("settings")
    block.update(settings or {})
    plan = resolve_node(NodeSpec(Path(use).name, use, "use", Path(), block), state)
    _raise_problems(state)
    assert plan is not None
    return plan


def load_resolved(resolved: Mapping[str, Any], folder: Path) -> Plan:
    """The plan of a pipeline as run.json holds it. Its relative paths start from `folder`."""
    state, document = LoadState(), Document(resolved.get("description", ""))
    for node_id, node in resolved["nodes"].items():
        settings = Block("run.json")
        settings.update({k: _located(v, folder) for k, v in node.get("with", {}).items()})
        use = node.get("file", node["use"])
        document.nodes[node_id] = NodeSpec(
            node_id, use, "run.json", folder, settings, node["inputs"]
        )
    plan = resolve(document, state)
    _raise_problems(state)
    plan.resolved["name"] = resolved.get("name")
    return plan


def _located(value: Any, folder: Path) -> Any:
    is_file = isinstance(value, str) and "." in value and os.path.isfile(folder / value)  # noqa: PTH113
    return str(folder / value) if is_file else value


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def _source_overrides(document: Document, settings: Mapping[str, Any]) -> list[Override]:
    sources = [spec for spec in document.nodes.values() if settings and _is_source(spec)]
    sources.sort(key=lambda spec: spec.id != MAIN_SOURCE)
    changes = [
        Override(f"{spec.id}.{key}", value, f"--{key}")
        for spec in sources[:1]
        for key, value in settings.items()
    ]
    # Further sources that read the same input need its rate as much as the first does.
    changes += [
        Override(f"{spec.id}.fs", settings["fs"], "--fs")
        for spec in sources[1:]
        if "fs" in settings and spec.use == sources[0].use
        if not {"fs", "path"} & set(spec.settings)
    ]
    return changes


def _is_source(spec: NodeSpec) -> bool:
    node = None if spec.inputs or looks_like_path(spec.use) else installed().node(spec.use)
    return node is not None and issubclass(node, Source)


def _raise_problems(state: LoadState) -> None:
    if state.problems:
        raise PipelineError("\n".join(state.problems))
