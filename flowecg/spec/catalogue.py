"""What is known of each installed node, for `nodes`, `schema` and the reference page."""

import inspect
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flowecg.kit.errors import PipelineError
from flowecg.kit.ports import Ports
from flowecg.spec.document import LoadState, read_document
from flowecg.spec.load import load_node
from flowecg.spec.registry import installed

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPE_WORDS = {"string": "text", "boolean": "true or false", "object": "mapping"}


@dataclass(frozen=True)
class Entry:
    name: str
    plugin: str
    file: Path
    description: str
    ports: Ports
    schema: dict[str, Any]
    """The JSON Schema of its `with` block."""

    @property
    def summary(self) -> str:
        return " ".join(self.description.partition("\n\n")[0].split())

    def port_lines(self) -> list[str]:
        inputs = [f"{name} ({port.describe()})" for name, port in self.ports.inputs.items()]
        outputs = [f"{name} ({kind.kind})" for name, kind in self.ports.outputs.items()]
        return [
            f"{side}: {', '.join(ports) or 'none'}"
            for side, ports in (("Inputs", inputs), ("Outputs", outputs))
        ]

    def setting_rows(self, deprecated: bool = False) -> list[tuple[str, str, str, str]]:
        """Name, default, allowed values and meaning of the current or the deprecated settings."""
        return [
            (
                name,
                json.dumps(field["default"], ensure_ascii=False) if "default" in field else "",
                _allowed(field),
                " ".join(field.get("description", "").split()),
            )
            for name, field in self.schema["properties"].items()
            if field.get("deprecated", False) == deprecated
        ]


def pipeline_descriptions() -> dict[str, str]:
    """The registered pipelines that run by themselves."""
    documents = {name: _document(name) for name in sorted(installed().pipelines)}
    return {name: each.description for name, each in documents.items() if each and not each.inputs}


def entries() -> list[Entry]:
    """Every node that loads. One that does not is added to the registry's problems."""
    registry, found = installed(), []
    graphs = set(registry.pipelines) - set(pipeline_descriptions())
    for name in sorted({*registry.nodes, *graphs}):
        try:
            found.append(entry(name))
        except Exception as error:
            registry.problems.append(f"{name} of plugin {registry.owners[name]} is broken: {error}")
    return found


def entry(name: str) -> Entry:
    registry = installed()
    if node := registry.node(name):
        schema = _inlined(node.Settings.model_json_schema())
        description = inspect.cleandoc(node.__doc__ or "")
        file = Path(inspect.getfile(node))
        return Entry(name, registry.owners[name], file, description, node.ports(), schema)
    if name not in registry.pipelines:
        raise PipelineError(registry.unknown("node", name, list(registry.owners)))
    plan, document = load_node(name), read_document(registry.pipelines[name], LoadState())
    properties = {}
    for alias, targets in document.aliases.items():
        part, _, key = (targets[0] if isinstance(targets, list) else targets).partition(".")
        inner = plan.resolved["nodes"][part]
        is_known = inner["use"] in registry.owners
        field = entry(inner["use"]).schema["properties"].get(key, {}) if is_known else {}
        properties[alias] = field | (
            {"default": inner["with"][key]} if key in inner["with"] else {}
        )
    parts = ", ".join(f"`{part}` ({spec.use})" for part, spec in document.nodes.items())
    description = f"{document.description}\n\nA graph of {parts}; set their keys as PART.KEY."
    schema = {"type": "object", "properties": properties}
    file = registry.pipelines[name]
    return Entry(name, registry.owners[name], file, description, plan.ports, schema)


def _document(name: str) -> Any:
    try:
        return read_document(installed().pipelines[name], LoadState())
    except PipelineError:
        return None


def _inlined(schema: Any, definitions: dict[str, Any] | None = None) -> Any:
    """`schema` without references, which would point nowhere once it is part of another."""
    if isinstance(schema, list):
        return [_inlined(item, definitions) for item in schema]
    if not isinstance(schema, dict):
        return schema
    definitions = dict(schema.get("$defs", definitions or {}))
    # Popping the definition ends the expansion of one that refers to itself.
    target = definitions.pop(schema["$ref"].rpartition("/")[2], {}) if "$ref" in schema else {}
    merged = {
        key: value for key, value in (target | schema).items() if key not in ("$defs", "$ref")
    }
    return {key: _inlined(value, definitions) for key, value in merged.items()}


def _allowed(field: dict[str, Any]) -> str:
    if "anyOf" in field:
        return " or ".join(_allowed(each) for each in field["anyOf"])
    if "enum" in field or "const" in field:
        return ", ".join(map(str, field.get("enum", [field.get("const")])))
    kinds = field.get("type", "any")
    words = [_TYPE_WORDS.get(kind, kind) for kind in ([kinds] if isinstance(kinds, str) else kinds)]
    bounds = [f"{sign} {field[key]:g}" for key, sign in _BOUNDS.items() if key in field]
    return ", ".join([" or ".join(words).replace("array", "list"), *bounds])
