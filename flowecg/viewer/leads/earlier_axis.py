"""The input on the time axis of release 0.2.0, which left out the pauses of a recording."""

from collections.abc import Callable, Iterator

import numpy as np

from flowecg.kit.errors import InputError
from flowecg.kit.payloads import Indices, Signal

_ADVICE = (
    "These beats and edits do not fit its true time, so there is no rerun. "
    "Run the pipeline on it again, into another folder."
)


class OtherTimeAxisError(InputError):
    """The result does not fit the input as it is read today. The signal given before it does."""


def on_earlier_axis(
    read: Callable[[], Iterator[Signal]], samples: int, name: str
) -> Iterator[Signal]:
    """The `samples` that the release read, or as many of them as can be told for sure.

    It made a pause one sample long, or none, or stopped there. The length tells which.
    """
    problem = f"release 0.2.0 left out pauses or parts of {name}."
    left_out = np.empty((2, 0), np.int64)
    position, end, has_gap = 0, None, False
    for chunk in read():
        # Most records have no gap, and are read only once.
        if not has_gap and (has_gap := bool(np.isnan(chunk.data).all(axis=1).any())):
            starts, stops, total = _gaps(read())
            kept, rest = divmod(samples - total + int((stops - starts).sum()), len(starts))
            if total != samples and kept in (0, 1) and not rest:
                left_out = np.stack([starts + kept, stops])
            elif total != samples:
                end = samples if samples in starts else min(int(starts[0]), samples)
        at = np.arange(chunk.start, chunk.end if end is None else min(chunk.end, end))
        is_kept = left_out[0].searchsorted(at, "right") == left_out[1].searchsorted(at, "right")
        data = chunk.data[: len(at)][is_kept]
        if (position := position + len(data)) > samples:
            break
        yield Signal(
            data, chunk.fs, start=position - len(data), channels=chunk.channels, unit=chunk.unit
        )
        if end is not None and chunk.end >= end:
            break
    if end is not None and end < samples:
        raise OtherTimeAxisError(f"{problem} The signal is shown up to the first gap. {_ADVICE}")
    if position != samples:
        raise InputError(f"{problem} No signal is shown. {_ADVICE}")
    if end is not None or left_out.size:
        raise OtherTimeAxisError(f"{problem} The signal is shown as it read it. {_ADVICE}")


def _gaps(chunks: Iterator[Signal]) -> tuple[Indices, Indices, int]:
    """The starts and ends of the stretches that every lead lacks, and the length of all."""
    edges, was_missing, total = [], False, 0
    for chunk in chunks:
        is_missing = np.append(was_missing, np.isnan(chunk.data).all(axis=1))
        edges.append(np.flatnonzero(np.diff(is_missing)) + chunk.start)
        was_missing, total = bool(is_missing[-1]), chunk.end
    starts, stops = np.concatenate([*edges, np.full(int(was_missing), total)]).reshape(-1, 2).T
    return starts, stops, total
