"""The role of a source: consecutive chunks, and an end when the run is stopped."""

import contextlib
import threading
from concurrent.futures import Future, wait
from typing import Any

import numpy as np

from flowecg.kit.channels import to_millivolts
from flowecg.kit.payloads import Payload, Signal
from flowecg.runtime.scheduler import outputs_of
from flowecg.spec.plan import Step
from flowecg.testing.driving import assert_same, joined, quiet_context

_Pieces = list[dict[str, Payload]]
_LISTENING_S = 3.0
_STOPPING_S = 2.0
_MOST_CHUNKS_AFTER_STOP = 1000
_USE_SIGNAL = "Build each chunk with `self.signal`"
_WATCH_STOP = "End `read` once `self.context.stop` is set, and give each wait a short timeout"


def check_source(step: Step, duration_s: float, is_claimed: bool) -> None:
    if is_claimed:
        assert Signal in step.node.ports().outputs.values(), "write read(self) -> Iterator[Signal]"
        assert {"fs", "channel"} <= step.node.Settings.model_fields.keys(), (
            "--fs and --channel would be refused. Derive its Settings from SignalSettings"
        )
    is_live = getattr(step.node, "live", False)
    runs = []
    for chunk in (None,) if is_live else (None, 1):
        source: Any = step.build(quiet_context(chunk=chunk))
        source.start()
        with contextlib.closing(source):
            if is_live:
                pieces = _read_until_stopped(source, duration_s)
            else:
                pieces = [outputs_of(source, returned) for returned in source.read()]
        assert pieces, "a source yields at least one chunk, if only an empty one"
        for port in pieces[0]:
            _check_stream(port, [each[port] for each in pieces], is_claimed)
        runs.append(joined(pieces))
    for port, output in runs[0].items():
        assert_same(runs[-1][port], output, f"the chunk size changes the output {port!r}")


def _check_stream(port: str, chunks: list[Payload], is_claimed: bool) -> None:
    reached, first = 0, chunks[0]
    for chunk in chunks:
        if isinstance(chunk, Signal) and isinstance(first, Signal):
            assert chunk.start == reached, (
                f"the chunks of {port!r} are not consecutive. {_USE_SIGNAL}"
            )
            assert (chunk.fs, chunk.channels, chunk.unit) == (
                first.fs,
                first.channels,
                first.unit,
            ), f"{first} is followed by {chunk}. Keep the rate, channels and unit"
            is_converted = to_millivolts(chunk.unit)[0] == 1 and not np.isinf(chunk.data).any()
            assert is_converted or not is_claimed, (
                f"a voltage must be in mV, and a lost sample NaN. {_USE_SIGNAL}"
            )
        elif not isinstance(chunk, Signal):
            assert not (chunk.positions < reached).any(), f"{port!r} breaks its `until`"
        reached = chunk.until


def _read_until_stopped(source: Any, duration_s: float) -> _Pieces:
    """Stops the source after `duration_s` of signal, or a few seconds after its first chunk."""
    pieces: _Pieces = []
    stop, has_begun, ended = source.context.stop, threading.Event(), Future[None]()

    def read() -> None:
        try:
            late_count = 0
            for returned in source.read():
                pieces.append(outputs_of(source, returned))
                has_begun.set()
                late_count += stop.is_set()
                assert late_count < _MOST_CHUNKS_AFTER_STOP, f"it does not stop. {_WATCH_STOP}"
                if any(each.until > duration_s * each.fs for each in pieces[-1].values()):
                    stop.set()
            ended.set_result(None)
        except BaseException as error:
            ended.set_exception(error)
        finally:
            has_begun.set()
            stop.set()

    # In a thread, since a source that waits for ever must fail the check and not hang it.
    threading.Thread(target=read, daemon=True).start()
    if has_begun.wait(duration_s):
        stop.wait(min(duration_s, _LISTENING_S))
    stop.set()
    assert wait([ended], _STOPPING_S).done, (
        f"it goes on {_STOPPING_S:g} s after the run was stopped. {_WATCH_STOP}"
    )
    ended.result()
    return pieces
