"""The way in: a pipeline's name or path, and its overrides, give a plan or every problem."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from flowecg.kit.errors import PipelineError
from flowecg.kit.source import Source
from flowecg.spec.advice import unused_outputs
from flowecg.spec.document import (
    RATE_KEY,
    Document,
    LoadState,
    NodeSpec,
    Override,
    apply_overrides,
    locate,
    looks_like_path,
    read_named,
)
from flowecg.spec.legacy import lift_max_rate
from flowecg.spec.plan import MAIN_SOURCE, Plan
from flowecg.spec.registry import installed
from flowecg.spec.releases import RELEASES, SHIPPED
from flowecg.spec.resolve import resolve, resolve_node
from flowecg.spec.rules import without_idle_merges
from flowecg.spec.yaml_reader import Block

_CACHED_PLANS = 128
# Reading and checking YAML takes longer than detecting half an hour of beats.
_cache: dict[bytes, tuple[Plan, dict[Path, bytes | None]]] = {}


def load_pipeline(
    pipeline: str | os.PathLike[str],
    overrides: Sequence[Override] = (),
    source_settings: Mapping[str, Any] | None = None,
) -> Plan:
    """The checked plan. `source_settings` (fs, channel, unit) go to the pipeline's source."""
    name = os.fspath(pipeline)
    path = locate(name)
    settings = {key: value for key, value in (source_settings or {}).items() if value is not None}
    # A digest, since an override may be a password.
    key = _digest(ascii((name, str(path), list(overrides), settings)).encode())
    if cached := _cache.get(key):
        plan, contents = cached
        if all(_content(file) == content for file, content in contents.items()):
            return plan
    files: dict[Path, Any] = {}

    def plan_on(release: str | None, state: LoadState) -> Plan:
        try:
            document = read_named(name, Path(), state, release)
            apply_overrides(document, overrides, state)
            state.warnings += lift_max_rate(document)
            apply_overrides(document, _source_overrides(document, settings), state)
            plan = _finished(resolve(document, state), path.stem, state)
            return replace(plan, warnings=(*plan.warnings, *unused_outputs(plan, document)))
        finally:
            files.update(state.files)

    plan = _on_newest_fitting(plan_on)
    # Warnings go into reports, where the folder of the installation is of no use.
    warnings = tuple(each.replace(f"{SHIPPED}{os.sep}", "") for each in plan.warnings)
    plan = replace(plan, warnings=warnings)
    if len(_cache) >= _CACHED_PLANS:
        _cache.clear()
    registered = set(installed().pipelines.values())
    editable = [each for each in files if each not in registered and SHIPPED not in each.parents]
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

    def plan_on(release: str | None, state: LoadState) -> Plan:
        document = Document(
            resolved.get("description", ""),
            release=resolved.get("release", release),
            max_rate_bpm=resolved.get(RATE_KEY),
        )
        for node_id, node in resolved["nodes"].items():
            settings = Block("run.json")
            settings.update({k: _located(v, folder) for k, v in node.get("with", {}).items()})
            use = node.get("file", node["use"])
            document.nodes[node_id] = NodeSpec(
                node_id, use, "run.json", folder, settings, node["inputs"]
            )
        return _finished(resolve(document, state), resolved.get("name"), state)

    return _on_newest_fitting(plan_on)


def _on_newest_fitting(plan_on: Callable[[str | None, LoadState], Plan]) -> Plan:
    """The plan on today's shipped pipelines or, if it does not fit them, on an earlier release's.

    It does not fit if it has a problem there, or loses a table that it has on the earlier ones.
    """
    best: Plan | None = None
    first_error: PipelineError | None = None
    for release in (None, *reversed(RELEASES)):
        state = LoadState()
        try:
            plan = plan_on(release, state)
        except PipelineError as error:
            if release is None:
                first_error = PipelineError(
                    "\n".join(dict.fromkeys([*state.problems, *str(error).splitlines()]))
                )
                first_error.__cause__ = error  # For --debug.
            continue
        if release is None:
            best = plan
        elif best is None:
            best = _noted(plan, release, str(first_error).partition("\n")[0])
        elif lost := sorted(_sink_ids(plan) - _sink_ids(best)):
            best = _noted(plan, release, f"it would lose the table {', '.join(lost)}.")
        if not state.lost_nodes:
            break
    if best is None:
        assert first_error is not None
        raise first_error
    return best


def _noted(plan: Plan, release: str, reason: str) -> Plan:
    notice = (
        f"the pipeline runs on the graphs of release {release}, and lacks what was added since. "
        f"On today's: {reason} Mend that, or keep the release with `extends: NAME@{release}`."
    )
    return replace(plan, warnings=(notice, *plan.warnings))


def _sink_ids(plan: Plan) -> set[str]:
    return {step.id for step in plan.sinks}


def _finished(plan: Plan, name: str | None, state: LoadState) -> Plan:
    _raise_problems(state)
    plan.resolved["name"] = name
    steps = without_idle_merges(plan.steps, [*plan.outputs.values()])
    return replace(plan, steps=tuple(steps), warnings=tuple(dict.fromkeys(state.warnings)))


def _located(value: Any, folder: Path) -> Any:
    is_file = isinstance(value, str) and "." in value and os.path.isfile(folder / value)  # noqa: PTH113
    return str(folder / value) if is_file else value


def _content(path: Path) -> bytes | None:
    try:
        return _digest(path.read_bytes())
    except OSError:
        return None


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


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
