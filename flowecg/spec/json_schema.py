"""The JSON Schema of pipeline files, for editors."""

from typing import Any

from flowecg.kit.payloads import PAYLOAD_KINDS
from flowecg.spec.cases import Case
from flowecg.spec.catalogue import entries, pipeline_descriptions
from flowecg.spec.document import FORMAT_VERSION, RATE_KEY, RATE_RANGE_BPM

_LINK = {
    "type": "object",
    "properties": {"same_as": {"type": "string"}},
    "required": ["same_as"],
    "additionalProperties": False,
}


def _with_links(settings: dict[str, Any]) -> dict[str, Any]:
    """The schema of a node's settings, of which each may also follow another."""
    fields = settings["properties"].items()
    return settings | {"properties": {key: _or_link(field) for key, field in fields}}


def _or_link(field: dict[str, Any]) -> dict[str, Any]:
    shown = {key: field[key] for key in ("title", "description", "default") if key in field}
    return shown | {"anyOf": [{k: v for k, v in field.items() if k not in shown}, _LINK]}


def pipeline_schema() -> dict[str, Any]:
    """The JSON Schema of a pipeline file, with every installed node's settings."""
    known = entries()
    links = {"type": ["string", "array"], "items": {"type": "string"}}
    node = {
        "type": ["object", "null"],
        "additionalProperties": False,
        "properties": {
            "use": {
                "anyOf": [
                    *({"const": each.name, "description": each.summary} for each in known),
                    {"type": "string", "pattern": r"\.[yY][aA]?[mM][lL]$|[/\\]"},
                ]
            },
            "inputs": {"anyOf": [links, {"type": ["object", "null"]}]},
            "with": {"type": ["object", "null"]},
            "joins": {"anyOf": [links, {"type": "null"}]},
        },
        "allOf": [
            {
                "if": {
                    "type": "object",
                    "properties": {"use": {"const": each.name}},
                    "required": ["use"],
                },
                "then": {"properties": {"with": _with_links(each.schema)}},
            }
            for each in known
        ],
    }
    lowest_bpm, highest_bpm = RATE_RANGE_BPM
    names = [{"enum": list(pipeline_descriptions())}, {"type": "string"}]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "flowecg pipeline",
        "type": "object",
        "additionalProperties": False,
        "properties": {
            "version": {"const": FORMAT_VERSION},
            "description": {"type": "string"},
            "extends": {"anyOf": names},
            RATE_KEY: {"type": ["number", "null"], "minimum": lowest_bpm, "maximum": highest_bpm},
            "inputs": {"type": "object", "additionalProperties": {"enum": list(PAYLOAD_KINDS)}},
            "outputs": {"type": "object", "additionalProperties": {"type": "string"}},
            "settings": {"type": "object", "additionalProperties": links},
            "nodes": {"type": "object", "additionalProperties": node},
            "tests": {"type": "array", "items": Case.model_json_schema()},
        },
    }
