"""The commands that only look: validate, graph, nodes, pipelines, schema and info."""

import enum
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from flowecg.cli import options, terminal
from flowecg.cohort.inputs import find_inputs
from flowecg.kit.context import Context
from flowecg.kit.errors import InputError
from flowecg.kit.text import printable
from flowecg.runtime.scheduler import accounted_to
from flowecg.spec import catalogue, diagram
from flowecg.spec.cases import read_cases
from flowecg.spec.document import locate
from flowecg.spec.json_schema import pipeline_schema
from flowecg.spec.load import load_node
from flowecg.spec.registry import installed


class Notation(enum.StrEnum):
    MERMAID = "mermaid"
    DOT = "dot"


def validate(pipeline: options.Pipeline, changes: options.Changes = None) -> None:
    """Check a pipeline, and print the latency of each result."""
    plan = options.recipe(pipeline, changes).load()
    latencies_s = plan.latencies_s
    read_cases(locate(pipeline))
    terminal.report_plugin_problems()
    for warning in plan.warnings:
        terminal.say(f"warning: {warning}")
    print(f"{printable(pipeline)} is valid: {len(plan.steps)} nodes.")
    ends = {
        step.id: latencies_s[step.id] + max(map(plan.gather_s, step.links()), default=0.0)
        for step in plan.sinks
    }
    ends |= {name: plan.latency_s(link) for name, link in plan.outputs.items()}
    for name, seconds in ends.items():
        latency = f"at most {seconds:.2f} s" if math.isfinite(seconds) else "the whole record"
        print(f"  {printable(name)}: latency {latency}")
    if not ends:
        terminal.say("warning: it has no sink, so a run gives no result. Add a sink.table.")


def graph(
    pipeline: options.Pipeline,
    notation: Annotated[Notation, typer.Option("--format")] = Notation.MERMAID,
    changes: options.Changes = None,
) -> None:
    """Print a pipeline's graph as Mermaid or DOT."""
    plan = options.recipe(pipeline, changes).load()
    print(diagram.dot(plan) if notation == Notation.DOT else diagram.mermaid(plan))


def nodes(
    name: Annotated[str | None, typer.Argument(help="A node, or a group such as qrs.")] = None,
) -> None:
    """List the installed nodes, or show one's ports and settings."""
    group = f"{name.rstrip('.')}." if name else ""
    if name is None or any(each.startswith(group) for each in installed().owners):
        listed = [entry for entry in catalogue.entries() if entry.name.startswith(group)]
        terminal.print_table(["node", "does"], [(each.name, each.summary) for each in listed])
    else:
        entry = catalogue.entry(name)
        lines = [
            f"{entry.name} (plugin {entry.plugin})",
            str(entry.file),
            "",
            entry.description,
            "",
        ]
        print(printable("\n".join([*lines, *entry.port_lines(), ""])))
        if rows := entry.setting_rows():
            terminal.print_table(["setting", "default", "values", "meaning"], rows)
    terminal.report_plugin_problems()


def pipelines() -> None:
    """List the pipelines that run by name."""
    terminal.print_table(["pipeline", "does"], catalogue.pipeline_descriptions().items())
    terminal.report_plugin_problems()


def schema() -> None:
    """Print the JSON Schema of pipeline files, for editors."""
    print(json.dumps(pipeline_schema(), indent=2))
    terminal.report_plugin_problems()


def info(
    source: Annotated[str, typer.Argument(metavar="INPUT", help="An ECG or RR file.")],
    fs: options.Rate = None,
    channel: options.Channel = None,
    changes: options.Changes = None,
) -> None:
    """Show a file's format, and the channel, rate and unit chosen."""
    settings = {
        each.key.rpartition(".")[2]: each.value for each in options.recipe("", changes).overrides
    }
    settings |= {
        key: value for key, value in (("fs", fs), ("channel", channel)) if value is not None
    }
    for path in find_inputs([source]):
        try:
            facts = _describe("source.file", settings, path)
        except InputError as not_an_ecg:
            try:
                facts = _describe("source.rr", _known_to("source.rr", settings), path)
            except InputError:
                raise not_an_ecg from None
        _print_facts({"path": path, **facts})


def _known_to(source: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    known = load_node(source).steps[0].node.Settings.model_fields
    return {key: value for key, value in settings.items() if key in known and key != "channel"}


def _describe(source: str, settings: Mapping[str, Any], path: Path) -> Mapping[str, Any]:
    context = Context(input=path, formats=installed().formats)
    node: Any = load_node(source, settings).steps[0].build(context)
    with accounted_to(node):
        facts = dict(node.describe())
    return facts | ({"start_time": context.start_time.isoformat()} if context.start_time else {})


def _print_facts(facts: Mapping[str, Any], indent: str = "") -> None:
    for name, value in facts.items():
        if isinstance(value, Mapping):
            print(printable(f"{indent}{name}:"))
            _print_facts(value, f"{indent}  ")
        elif value and isinstance(value, list) and isinstance(value[0], Mapping):
            rows = [[_fact(cell) for cell in row.values()] for row in value]
            terminal.print_table(list(value[0]), rows, f"{name}:")
        else:
            print(printable(f"{indent}{name}: {_fact(value)}"))


def _fact(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_fact, value))
    return (
        "unknown" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)
    )
