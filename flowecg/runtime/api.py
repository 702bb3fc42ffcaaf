"""`flowecg.run` and `flowecg.stream`."""

import functools
import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flowecg.kit.channels import ChannelChoice
from flowecg.kit.context import Context, Journal
from flowecg.kit.edits import Edits
from flowecg.kit.errors import InputError, PipelineError
from flowecg.kit.payloads import Signal
from flowecg.kit.source import SignalSettings
from flowecg.kit.text import printable
from flowecg.runtime.execution import Execution, Tables, check_takes_input, gathered
from flowecg.runtime.folder import numbered, result_name
from flowecg.runtime.identity import edits_for, holds_other_input, overwritten_notice
from flowecg.runtime.result import Result
from flowecg.runtime.stored import input_signal
from flowecg.runtime.study import refresh_study
from flowecg.runtime.watcher import Watcher
from flowecg.spec.document import Override
from flowecg.spec.load import load_pipeline
from flowecg.spec.plan import Plan
from flowecg.spec.segments import segment_overrides

PathLike = str | os.PathLike[str]
_MOST_LEADS = 16
# Larger than a file's chunks: an array is in memory already, and each chunk has a fixed cost.
_ARRAY_CHUNK_VALUES = 1 << 20


def run(
    pipeline: PathLike,
    input: PathLike | ArrayLike | None = None,
    *,
    fs: float | None = None,
    channel: ChannelChoice | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    chunk: int | None = None,
    out: PathLike | None = None,
    edits: PathLike | None = None,
    segments: PathLike | None = None,
    watcher: Watcher | None = None,
    record: bool = True,
) -> Result:
    """Run a pipeline, given by name or path, over a file, an array or an MNE `Raw`.

    An array is (samples,) or (samples, channels) and needs `fs` in Hz; `channels` names its
    columns and `unit` says what its values are. `channel` picks among the channels.
    `overrides` maps `node.key` to a value, as `--set` does. Files are written only if `out`
    names a folder. `edits` and `segments` take what `--edits` and `--segments` do. A live run
    also keeps its input there, as `recording.hea`, unless `record` is false.
    """
    plan = _plan(pipeline, overrides, segments, fs=fs, channel=channel, unit=unit)
    path = Path(input) if isinstance(input, str | os.PathLike) else None
    held = input if hasattr(input, "get_data") and not hasattr(input, "__array__") else None
    if path is not None or held is not None:
        check_takes_input(plan)
    folder = None
    if out is not None:
        name = result_name(path) if path else Path(pipeline).stem
        folder = next(e for e in numbered(Path(out, name)) if not holds_other_input(e, path))
        _warn(overwritten_notice(Path(out, name), folder, path))
    context = Context(input=path, input_object=held, chunk=chunk, edits=_edits(edits, path))
    record = record and (input is None or path is not None or held is not None)
    with Execution(plan, context, folder, watcher, record) as execution:
        if held is not None:
            tables = gathered(execution.read_sources())
            signal = functools.partial(_object_signal, plan, held)
        elif input is None or path is not None:
            tables = gathered(execution.read_sources())
            signal = functools.partial(input_signal, execution.info, execution.folder)
        else:
            tables = gathered(_run_array(execution, input, channels))
            signal = functools.partial(_array_signal, plan, input, channels)
    if execution.folder:
        _warn(*refresh_study(execution.folder))
    return Result(tables, execution.info, execution.folder, signal)


class Stream:
    """A running pipeline that takes samples as they arrive. `flowecg.stream` makes one."""

    def __init__(self, execution: Execution, channels: Sequence[str] | None) -> None:
        self._execution = execution.__enter__()
        self._names = channels
        self._width: int | None = None
        self._rest: Result | None = None

    def push(self, packet: ArrayLike) -> Result:
        """Add (samples,) or (samples, channels), NaN for lost ones; get what became final."""
        if self._rest is not None:
            raise PipelineError("this stream has ended. Open another with flowecg.stream.")
        data, self._names = _as_columns(packet, self._names)
        if not data.size:
            if self._width is None:  # Nodes cannot start before the channels are known.
                return self._result(self._execution.nothing())
            data = np.empty((0, self._width))
        if self._width not in (None, data.shape[1]):
            raise InputError(
                f"this packet has {data.shape[1]} channels, the earlier ones {self._width}. "
                "Packets are (samples,) or (samples, channels)."
            )
        if self._width is None:
            _refuse_transposed(data, self._names)
        floats = _as_floats(data).copy()  # Callers reuse their packet buffers.
        self._width = data.shape[1]
        try:
            pieces = list(self._execution.push_array(floats, self._names))
            return self._result(pieces[0] if len(pieces) == 1 else gathered(pieces))
        except BaseException as error:
            self._abort(error)
            raise

    def close(self) -> Result:
        """End the stream and get the rest. Later calls, also after `with`, give the same."""
        if self._rest is None:
            try:
                tables = self._execution.finish() if self._width else self._execution.nothing()
                self._rest = self._result(tables)
            except BaseException as error:
                self._abort(error)
                raise
            self._execution.__exit__(None, None, None)
        return self._rest

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        # Ctrl-C is the usual way to end a live recording, not a failure of it.
        if error is None or isinstance(error, KeyboardInterrupt):
            self.close()
        else:
            self._abort(error)

    def _abort(self, error: BaseException) -> None:
        if self._rest is None:
            self._rest = self._result({})
            self._execution.__exit__(type(error), error, None)

    def _result(self, tables: Tables) -> Result:
        return Result(tables, self._execution.info, self._execution.folder)


def stream(
    pipeline: PathLike,
    *,
    fs: float | None = None,
    channel: ChannelChoice | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    edits: PathLike | None = None,
    segments: PathLike | None = None,
    watcher: Watcher | None = None,
    record: bool = True,
) -> Stream:
    """Start a pipeline to push packets through. The arguments are those of `run`."""
    plan = _plan(pipeline, overrides, segments, fs=fs, channel=channel, unit=unit)
    settings = plan.sources[0].settings if plan.sources else None
    if isinstance(settings, SignalSettings) and settings.fs is None:
        raise InputError("a stream has no sampling rate of its own. Give fs=, in Hz.")
    folder = None if out is None else Path(out, Path(pipeline).stem)
    context = Context(live=True, edits=_edits(edits))
    return Stream(Execution(plan, context, folder, watcher, record), channels)


def _plan(
    pipeline: PathLike,
    overrides: Mapping[str, Any] | None,
    segments: PathLike | None,
    **source_settings: Any,
) -> Plan:
    if not isinstance(pipeline, str | os.PathLike):
        raise PipelineError(
            f"the pipeline comes first, as a name or a path, not as {type(pipeline).__name__}."
        )
    changes = [Override(key, value, f"override {key}") for key, value in (overrides or {}).items()]
    plan = load_pipeline(pipeline, changes, source_settings)
    if segments is None:
        return plan
    changes += segment_overrides(plan, os.fspath(segments))
    return load_pipeline(pipeline, changes, source_settings)


def _warn(*messages: str) -> None:
    for message in filter(None, messages):
        logging.getLogger("flowecg").warning("warning: %s", printable(message))


def _edits(path: PathLike | None, source: Path | None = None) -> Edits:
    if path is not None and not isinstance(path, str | os.PathLike):
        raise PipelineError(f"edits= takes the path of a CSV file, not {type(path).__name__}.")
    return Edits() if path is None else edits_for(Path(path), source)


def _object_signal(plan: Plan, held: object) -> Iterator[Signal]:
    source: Any = plan.sources[0].build(Context(input_object=held, journal=Journal(quiet=True)))
    yield from source.read()


def _array_signal(plan: Plan, values: Any, channels: Sequence[str] | None) -> Iterator[Signal]:
    data, names = _as_columns(values, channels)
    source: Any = plan.sources[0].build(Context(journal=Journal(quiet=True)))
    if not isinstance(chunk := source.from_array(_as_floats(data), names), Signal):
        raise InputError("this result was made from intervals, so it has no signal.")
    yield chunk


def _run_array(
    execution: Execution, values: Any, channels: Sequence[str] | None
) -> Iterable[Tables]:
    data, names = _as_columns(values, channels)
    _refuse_transposed(data, names)
    step = max(_ARRAY_CHUNK_VALUES // max(data.shape[1], 1), 1)
    for start in range(0, max(len(data), 1), step):
        floats = _as_floats(data[start : start + step])
        yield from execution.push_array(floats, names, last=start + step >= len(data))


def _refuse_transposed(data: NDArray[Any], names: Sequence[str] | None) -> None:
    if names is None and data.shape[1] > max(len(data), _MOST_LEADS):
        raise InputError(
            f"an array of shape {data.shape} has more channels than samples. "
            "Transpose it to (samples, channels), or name its columns with channels=."
        )


def _as_columns(
    values: Any, names: Sequence[str] | None
) -> tuple[NDArray[Any], Sequence[str] | None]:
    names = getattr(values, "columns", None) if names is None else names
    if names is not None:
        names = [names] if isinstance(names, str) else list(map(str, names))
    try:
        data = np.asanyarray(values)
    except ValueError as error:
        raise InputError(f"the input is not an array of numbers ({error}).") from error
    if data.ndim not in (1, 2):
        given = data.shape or type(values).__name__
        raise InputError(f"give an array of (samples,) or (samples, channels), not {given}.")
    data = data[:, None] if data.ndim == 1 else data
    if names is not None and data.size and len(names) != data.shape[1]:
        raise InputError(f"channels= gives {len(names)} names for {data.shape[1]} columns.")
    return data, names


def _as_floats(data: NDArray[Any]) -> NDArray[np.float64]:
    if data.dtype.kind not in "fiuO":
        raise InputError(f"the input holds {data.dtype} values. Give real numbers.")
    try:
        floats = data.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"the input is not all numbers ({error}).") from error
    return floats.filled(np.nan) if hasattr(floats, "filled") else np.asarray(floats)
