"""The rules that every node with inputs keeps, whatever its role."""

import gc
import sys
import tempfile
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit.context import Context
from flowecg.kit.findings import Alerts, Findings
from flowecg.kit.payloads import Beats, Events, Payload, Signal
from flowecg.kit.ports import InputPort
from flowecg.kit.quality import Quality
from flowecg.runtime.runner import Runner
from flowecg.spec.plan import Plan
from flowecg.testing.driving import assert_same, drive, first_payload, joined, quiet_context
from flowecg.testing.samples import quality_of, waves_of

MakeInputs = Callable[[Signal, Beats], Mapping[str, Any]]
_SLACK_SAMPLES = 4
_SINGLE_SAMPLES = 120
_ROWS_LAG_S = 1.5


@dataclass(frozen=True)
class Trial:
    """One ECG, the inputs made from it, and the node's whole outputs."""

    signal: Signal
    beats: Beats
    inputs: Mapping[str, Any]
    outputs: Mapping[str, Payload]

    def given(self, kind: type) -> Any:
        """The first input of this type, or None."""
        return next((each for each in self.inputs.values() if isinstance(each, kind)), None)

    def output(self, kind: type) -> Any:
        """The first output of this type, which a link to the node takes, or None."""
        return next((each for each in self.outputs.values() if isinstance(each, kind)), None)


@dataclass(frozen=True)
class NodeUnderTest:
    plan: Plan
    make_inputs: MakeInputs | None
    fills_optional_ports: bool
    times_findings: bool = True
    """Whether findings must keep their look-ahead. Alerts always must."""

    def check(self, signal: Signal, beats: Beats) -> Trial:
        """Run whole and in pieces, and check each chunk and the result."""
        inputs = self.inputs(signal, beats)
        length = first_payload(inputs).until
        # Single samples first, then uneven chunks; a repeated edge makes an empty chunk.
        edges = np.random.default_rng(length).integers(0, length + 1, 40)
        uneven = sorted([0, *range(min(_SINGLE_SAMPLES, length)), *edges, *edges[:5]])
        whole, whole_files = self.run(inputs, ())
        pieces, piece_files = self.run(inputs, uneven, _ROWS_LAG_S)
        for port, output in whole.items():
            assert_same(pieces[port], output, f"chunking changes the output {port!r}")
            _check_whole(port, output, signal, list(inputs) == ["signal"])
        assert piece_files == whole_files, "chunking changes the files written"
        return Trial(signal, beats, inputs, whole)

    def check_bounded(self, signal: Signal, beats: Beats) -> None:
        inputs = self.inputs(signal, beats)
        length = first_payload(inputs).until
        with tempfile.TemporaryDirectory() as folder:
            runner = Runner(self.plan, quiet_context(Path(folder)))
            edges = np.linspace(0, length, 62).astype(int)[1:-1].tolist()
            sizes = [sum(map(_size, state_of(runner))) for _ in drive(runner, inputs, edges)][:-2]
        early, late = max(sizes[: len(sizes) // 2]), max(sizes)
        is_sink = not self.plan.outputs
        # A sink may fill a block of rows before it writes it.
        assert late <= 1.2 * early + (1 << 22 if is_sink else 1024), (
            f"its state grows with the stream, from {early} to {late} bytes"
        )

    def inputs(self, signal: Signal, beats: Beats) -> dict[str, Any]:
        ports = self.plan.ports
        is_rule = any(issubclass(kind, Alerts) for kind in ports.outputs.values())
        needs_labels = is_rule or any("label" in port.columns for port in ports.inputs.values())
        if needs_labels and "label" not in beats:
            beats = beats.with_columns({"label": np.full(len(beats), "N")})
        given = dict(self.make_inputs(signal, beats)) if self.make_inputs else {}
        inputs: dict[str, Any] = {}
        for name, port in ports.inputs.items():
            if name in given:
                inputs[name] = given[name]
            elif not port.optional or (self.fills_optional_ports and not port.feedback):
                if (made := _made_for(name, port, signal, beats)) is not None:
                    inputs[name] = [made] * 3 if port.many else made
                assert name in inputs or port.optional, (
                    f"give check_node `inputs` for the port {name!r}, "
                    f"as in inputs=lambda signal, beats: {{{name!r}: ...}}"
                )
        return inputs

    def run(
        self, inputs: Mapping[str, Any], edges: Sequence[int], rows_lag_s: float = 0.0
    ) -> tuple[dict[str, Payload], dict[Path, bytes]]:
        """The whole outputs, and the files written."""
        pieces: list[dict[str, Payload]] = []
        with tempfile.TemporaryDirectory() as folder:
            runner = Runner(self.plan, quiet_context(Path(folder)))
            for known_s, outputs in drive(runner, inputs, edges, rows_lag_s):
                for port, chunk in outputs.items():
                    self._check_chunk(port, chunk, pieces[-1][port] if pieces else None, known_s)
                pieces.append(outputs)
            written = filter(Path.is_file, Path(folder).rglob("*"))
            files = {path.relative_to(folder): path.read_bytes() for path in written}
        return joined(pieces), files

    def _check_chunk(self, port: str, chunk: Payload, before: Any, known_s: float) -> None:
        if isinstance(chunk, Events):
            assert not (missing := set(chunk.column_names) - set(chunk)), (
                f"{port!r} lacks the columns {sorted(missing)}, which its type declares"
            )
            if before is not None:
                assert list(chunk) == list(before), f"{port!r} changes its columns"
            if "sample" not in chunk and "start" not in chunk:
                return
            if before is not None:
                assert chunk.until >= before.until, f"`until` of {port!r} goes backwards"
                assert not (chunk.positions < before.until).any(), (
                    f"{port!r} has a row before the `until` that it promised, {before.until}"
                )
        declared_s = self.plan.latency_s(self.plan.outputs[port])
        lag_s = known_s - (chunk.until + _SLACK_SAMPLES) / chunk.fs
        assert lag_s <= declared_s or (isinstance(chunk, Findings) and not self.times_findings), (
            f"{port!r} lags {lag_s:.3f} s, more than its lookahead_s of {declared_s:g}. "
            "Raise lookahead_s, or advance `until` sooner"
        )


def _made_for(name: str, port: InputPort, signal: Signal, beats: Beats) -> Payload | None:
    rows: Events = beats
    if name == "quality" or issubclass(port.type, Quality):
        rows = quality_of(signal, beats)
    elif name == "waves":
        rows = waves_of(signal, beats)
    fitting = (each for each in (signal, rows, beats) if isinstance(each, port.base))
    return next((each for each in fitting if all(c in _columns(each) for c in port.columns)), None)


def _columns(payload: Payload) -> Mapping[str, Any]:
    return payload.columns if isinstance(payload, Events) else {}


def _check_whole(port: str, output: Payload, signal: Signal, from_signal: bool) -> None:
    if isinstance(output, Signal):
        assert abs(len(output) - len(signal) * output.fs / signal.fs) < 1.001, (
            f"{port!r} has {len(output)} samples for {len(signal)}; give the rest when `last`"
        )
        assert not np.isinf(output.data).any(), f"{port!r} holds infinities"
    elif isinstance(output, Beats) and len(output):
        peaks = output["sample"]
        assert (np.diff(peaks) > 0).all(), f"the beats of {port!r} are not in rising order"
        assert peaks[0] >= 0 and peaks[-1] < len(signal), f"{port!r} has beats outside the input"
        if from_signal:
            assert peaks.dtype.kind in "iu", f"`sample` of {port!r} must hold integers"
            assert np.isfinite(signal.data[peaks]).any(axis=1).all(), "a beat lies in a gap"
            assert np.nanmax(signal.data) > np.nanmin(signal.data), "a flat line has beats"


def state_of(runner: Runner) -> Iterator[Any]:
    """Every object that the nodes hold."""
    assert runner._graph is not None
    pending: list[Any] = [task.node for task in runner._graph.tasks]
    seen = set()
    shared = (type, types.ModuleType, types.FunctionType, Context, Plan)
    while pending:
        item = pending.pop()
        if id(item) in seen or isinstance(item, shared) or hasattr(item, "py_func"):
            continue
        seen.add(id(item))
        yield item
        if not isinstance(item, np.ndarray):
            pending += gc.get_referents(item)


def _size(item: Any) -> int:
    return item.nbytes if isinstance(item, np.ndarray) else sys.getsizeof(item)
