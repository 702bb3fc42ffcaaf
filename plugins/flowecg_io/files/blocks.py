"""Recordings that were paused: blocks that are stored end to end, laid out on the clock."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowecg import Annotation, Recording, Samples

from .limits import MAX_GAP_S, MAX_MISSING_SAMPLES, GapFiller

_ROUNDING_S = 0.002  # Clocks are stored to the millisecond.


class Block(NamedTuple):
    stored_s: float
    """Where it starts among the stored samples."""
    clock_s: float | None = None
    """When it started, from any fixed origin, if the file says."""
    pause_s: float | None = None
    """The time since the block before, if the file says that instead."""


def with_pauses(
    recording: Recording, blocks: Sequence[Block], warn: Callable[[str], None]
) -> Recording:
    """Puts a gap before each of the `blocks` but the first, and moves the annotations along."""
    if len(blocks) < 2:
        return recording
    rates = [each.fs or 1.0 for each in recording.channels]
    starts_s = np.array([each.stored_s for each in blocks[1:]])
    pauses_s = np.diff(np.array([each.clock_s for each in blocks], np.float64))
    pauses_s -= np.diff(starts_s, prepend=blocks[0].stored_s)
    stated_s = np.array([each.pause_s for each in blocks[1:]], np.float64)
    pauses_s = np.where(np.isnan(stated_s), pauses_s, stated_s)
    pauses_s[np.abs(pauses_s) <= max(_ROUNDING_S, 1 / max(rates))] = 0.0
    is_known = (pauses_s >= 0) & (pauses_s <= MAX_GAP_S)
    is_known &= np.cumsum(np.where(is_known, pauses_s, 0.0)) * max(rates) <= MAX_MISSING_SAMPLES
    if (known_s := pauses_s[is_known & (pauses_s > 0)]).size:
        warn(
            f"recording was paused {len(known_s)} time(s), for {known_s.sum():.3f} s in all; that "
            "time is kept as missing signal."
        )
    if not is_known.all():
        warn(
            f"recording was paused {(~is_known).sum()} time(s) for an unknown or too long a time. "
            "Each such pause is a gap of one sample, so clock times after it are too early."
        )
    pauses_s[~is_known] = 1 / max(rates)
    shifts_s = np.rint(np.cumsum(np.insert(pauses_s, 0, 0.0)) * max(rates)) / max(rates)

    def moved(each: Annotation) -> Annotation:
        # A block's start belongs to it, and its end to the block before.
        start_s = each.start_s + shifts_s[starts_s.searchsorted(each.start_s + 1e-7)]
        end_s = each.end_s and each.end_s + shifts_s[starts_s.searchsorted(each.end_s - 1e-7)]
        return Annotation(each.name, round(float(start_s), 6), end_s and round(float(end_s), 6))

    return replace(
        recording,
        read=functools.partial(_read, recording, starts_s, shifts_s),
        duration_s=recording.duration_s and recording.duration_s + float(shifts_s[-1]),
        annotations=list(map(moved, recording.annotations)),
    )


def _read(
    stored: Recording,
    starts_s: Samples,
    shifts_s: Samples,
    indices: Sequence[int],
    block_samples: int,
) -> Iterator[Samples]:
    fs = stored.channels[indices[0]].fs or 1.0
    gaps = GapFiller(fs, len(indices), block_samples)
    missing = np.maximum(np.diff(np.rint(shifts_s * fs)), np.diff(shifts_s) > 0).astype(int)
    rows, position = np.rint(starts_s * fs).astype(int), 0
    for values in stored.read(indices, block_samples):
        first, end = rows.searchsorted([position, position + len(values)])
        *before, last = np.split(values, rows[first:end] - position)
        for part, count in zip(before, missing[first:end].tolist(), strict=True):
            yield part
            yield from gaps.blocks(count)
        yield last
        position += len(values)
