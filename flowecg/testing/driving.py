"""Runs one node over whole inputs, in chunks of any size."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit.context import Context, Journal
from flowecg.kit.node import Node
from flowecg.kit.payloads import Events, Payload, Signal, concat, marked_last
from flowecg.runtime.chunking import split
from flowecg.runtime.finding_kinds import kind_in
from flowecg.runtime.runner import Runner
from flowecg.spec.legacy import RELEASED_WITH_ONE_OUTPUT
from flowecg.spec.load import load_node
from flowecg.spec.plan import Plan
from flowecg.spec.registry import installed
from flowecg.testing.samples import WindowVerdicts

NodeLike = str | type[Node]


def apply_node(
    node: NodeLike,
    settings: Mapping[str, Any] | None = None,
    *,
    chunk: int | None = None,
    out: Path | None = None,
    warnings: list[str] | None = None,
    by_port: bool = False,
    **inputs: Any,
) -> Any:
    """The whole output of a node (a class, a name or a YAML path) for whole inputs, given by port.

    Several outputs come as a dict by port, and with `by_port` so does one. A sink writes to `out`.
    Warnings go to `warnings`. A node that had one output in release 0.1.0 gives the others only
    with `by_port`.
    """
    context = quiet_context(out)
    if warnings is not None:
        context.journal.warnings = warnings
    length = first_payload(inputs).until
    edges = range(chunk, length, chunk) if chunk else ()
    runner = Runner(plan_of(node, settings), context)
    outputs = joined(outputs for _, outputs in drive(runner, inputs, edges))
    is_single = len(outputs) == 1 or node in RELEASED_WITH_ONE_OUTPUT
    return next(iter(outputs.values())) if is_single and not by_port else outputs


def assert_same(actual: Any, expected: Any, what: str = "the result") -> None:
    """Fail unless two payloads agree: marks and text exactly, floats to rounding."""
    assert type(actual) is type(expected), f"{what} changes its type"
    if isinstance(actual, Signal):
        assert (actual.start, actual.channels) == (expected.start, expected.channels), what
        _assert_close(actual.data, expected.data, what)
        return
    assert list(actual) == list(expected), f"{what} changes its columns"
    for name in actual:
        if actual[name].dtype.kind == "f" and name not in actual.marks:
            _assert_close(actual[name], expected[name], f"{what}, column {name}")
        else:
            np.testing.assert_array_equal(actual[name], expected[name], f"{what}, column {name}")


def _assert_close(actual: Any, expected: Any, what: str) -> None:
    scale = np.abs(expected[np.isfinite(expected)]).max(initial=0.0)
    np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-7 * scale + 1e-12, err_msg=what)


@contextlib.contextmanager
def case(name: str) -> Iterator[None]:
    """Names the input in whatever goes wrong with it."""
    try:
        yield
    except Exception as error:
        raise AssertionError(f"with {name}: {error}") from error


def plan_of(node: NodeLike, settings: Mapping[str, Any] | None) -> Plan:
    if isinstance(node, str):
        return load_node(node, settings)
    # A class under test need not be installed: it stands in the registry for this moment.
    nodes = installed().nodes
    before = dict(nodes)
    nodes[node.name or node.__name__] = node
    try:
        return load_node(node.name or node.__name__, settings)
    finally:
        nodes.clear()
        nodes.update(before)


def quiet_context(folder: Path | None = None, chunk: int | None = None) -> Context:
    return Context(
        folder=folder,
        chunk=chunk,
        formats=installed().formats,
        journal=Journal(quiet=True),
        kind_of=lambda finding: kind_in({}, finding),
    )


def first_payload(inputs: Mapping[str, Any]) -> Payload:
    first = next(iter(inputs.values()))
    payload: Payload = first[0] if isinstance(first, list) else first
    return payload


def drive(
    runner: Runner, inputs: Mapping[str, Any], edges: Sequence[int], rows_lag_s: float = 0.0
) -> Iterator[tuple[float, dict[str, Payload]]]:
    """Push the inputs cut at `edges`; yields the seconds of complete input, and the outputs."""
    fs = first_payload(inputs).fs
    rest = {port: list(each) if isinstance(each, list) else [each] for port, each in inputs.items()}

    def arguments(chunks: Mapping[str, list[Payload]]) -> dict[str, Any]:
        return {
            port: each if isinstance(inputs[port], list) else each[0]
            for port, each in chunks.items()
        }

    def take(port: str, index: int, time_s: float) -> Payload:
        chunk = rest[port][index]
        time_s = max(time_s - rows_lag_s, 0.0) if isinstance(chunk, Events) else time_s
        edge = round(time_s * chunk.fs)
        if isinstance(chunk, WindowVerdicts):
            edge = int(chunk["start"][chunk["end"] > edge].min(initial=edge))
        head, rest[port][index] = split(marked_last(chunk, False), edge)
        return head

    def push(chunks: Mapping[str, list[Payload]]) -> tuple[float, dict[str, Payload]]:
        known_s = min(chunk.until / chunk.fs for each in chunks.values() for chunk in each)
        return known_s, runner.push_all(**arguments(chunks))

    try:
        for edge in edges:
            yield push({p: [take(p, i, edge / fs) for i in range(len(rest[p]))] for p in rest})
        # An array ends with its last samples, and a stream with an empty chunk; both must work.
        yield push({p: [marked_last(c, not edges) for c in each] for p, each in rest.items()})
        if edges:
            yield push(
                {p: [marked_last(c.empty(), True) for c in each] for p, each in rest.items()}
            )
    finally:
        runner.close()


def joined(pieces: Iterable[Mapping[str, Payload]]) -> dict[str, Payload]:
    listed = list(pieces)
    return {port: concat([piece[port] for piece in listed]) for port in listed[0]}
