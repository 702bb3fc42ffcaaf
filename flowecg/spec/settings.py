"""Checks a node's `with` block against its settings, or routes it into a sub-pipeline."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from flowecg.kit.errors import suggest
from flowecg.kit.node import Node, NodeSettings
from flowecg.kit.refs import NodeRef
from flowecg.spec.document import Document, NodeSpec, Override
from flowecg.spec.registry import installed
from flowecg.spec.secrets import is_secret, quotable


def check_settings(node: type[Node], spec: NodeSpec, problems: list[str]) -> NodeSettings | None:
    """The validated settings, or None after adding one problem for each wrong key."""
    try:
        # Copies, because resolving a reference must not alter a default that runs share.
        return node.Settings.model_validate(_nested(spec.settings)).model_copy(deep=True)
    except ValidationError as error:
        by_key: dict[str, list[Any]] = {}
        for detail in error.errors():
            by_key.setdefault(str(detail["loc"][0]) if detail["loc"] else "", []).append(detail)
        places = {key.partition(".")[0]: spec.settings.at(key) for key in spec.settings}
        for key, details in by_key.items():
            place = places.get(key, spec.settings.place)
            problems.append(f"{place}: node {spec.id!r}: {_explain(node, key, details)}")
        return None


def follow_linked_settings(nodes: Mapping[str, NodeSpec]) -> None:
    """Replace each `{same_as: NODE.KEY}` by what the pipeline gives that setting, if anything."""
    for spec in nodes.values():
        for key, value in list(spec.settings.items()):
            if isinstance(value, Mapping) and list(value) == ["same_as"]:
                node_id, _, other = str(value["same_as"]).partition(".")
                if node_id in nodes and other in nodes[node_id].settings:
                    spec.settings[key] = nodes[node_id].settings[other]
                else:
                    del spec.settings[key]


def _nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`, so that `--set` reaches into a mapping."""
    nested = {key: value for key, value in settings.items() if "." not in key}
    for key, value in settings.items():
        if "." in key:
            outer, _, inner = key.partition(".")
            siblings = nested[outer] if isinstance(nested.get(outer), Mapping) else {}
            nested[outer] = _nested({**siblings, inner: value})
    return nested


def _explain(node: type[Node], key: str, details: list[Any]) -> str:
    first = details[0]
    if first["type"] == "extra_forbidden" and len(first["loc"]) == 1:
        hint = suggest(key, node.Settings.model_fields)
        return f"{node.name} has no setting {quotable(key)!r}. {hint}"
    if first["type"] == "missing" and len(first["loc"]) == 1:
        return f"{node.name} needs the setting {key!r}. Add it under `with`."
    reasons = " or ".join(
        dict.fromkeys(
            each["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
            for each in details
        )
    )
    if is_secret(key, node.Settings):
        return f"{key}: {reasons}. Put it in quotes."
    if "password" in key:  # Such as the name of a variable, for which the password was given.
        return f"{key}: {reasons}."
    return f"{key} = {quotable(repr(first['input'])):.80}: {reasons}." if key else f"{reasons}."


def references_in(value: Any) -> Iterator[NodeRef]:
    """Every setting, at any depth, that names another node."""
    if isinstance(value, NodeRef):
        yield value
    elif isinstance(value, BaseModel):
        yield from references_in(vars(value))
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from references_in(item)


def inner_overrides(spec: NodeSpec, inner: Document, problems: list[str]) -> list[Override]:
    """A sub-pipeline's `with` block as changes to the nodes inside it."""
    for part in (each for each in spec.left_out if each in inner.nodes):
        spec.settings.setdefault(part, None)
    changes: list[tuple[str, Any, str]] = []
    for key, value in spec.settings.items():
        if key in inner.aliases:
            targets = inner.aliases[key]
            targets = targets if isinstance(targets, list) else [targets]
            changes += [(str(target), value, key) for target in targets]
        elif key in inner.nodes and isinstance(value, Mapping):
            changes += [(f"{key}.{name}", item, key) for name, item in value.items()]
        elif "." in key or (key in inner.nodes and value is None):
            changes.append((key, value, key))
        else:
            problems.append(
                f"{spec.settings.at(key)}: node {spec.id!r}: {spec.use} has no setting "
                f"{quotable(key)!r}. {suggest(key, inner.aliases)} Its parts take PART.KEY: "
                f"{', '.join(inner.nodes)}."
            )
    layers = {key: layer for key, (layer, _) in spec.set_in.items()}
    given = {target: (value, layers.get(key, 0)) for target, value, key in changes}

    def is_void(target: str, key: str) -> bool:
        """Whether its part was later left out, or replaced by a node without that setting."""
        (part, _, setting), layer = target.partition("."), layers.get(key, 0)
        if part in given:
            # A short name may also be read through `same_as`.
            return bool(setting) and (key in inner.aliases or layer <= given[part][1])
        use, swap_layer = given.get(f"{part}.use", ("", 0))
        # A stored pipeline has no layers, and was checked when it ran.
        node = installed().node(str(use)) if swap_layer > layer or not layers else None
        is_unknown = node and setting.partition(".")[0] not in node.Settings.model_fields
        return bool(is_unknown) and setting not in ("", "use", "inputs")

    return [
        Override(target, value, spec.settings.at(key), spec.folder)
        for target, value, key in changes
        if not is_void(target, key)
    ]
