"""Leads that a resting ECG holds in memory, in pieces that may start at different times."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowecg import ChannelInfo, InputError, Recording, Samples, Subject, check_limits

from ..limits import GapFiller, check_signal_count


@dataclass(frozen=True)
class Piece:
    """A stretch of one lead. Its values are `digital * gain + baseline`."""

    channel: ChannelInfo
    digital: NDArray[Any]
    gain: float = 1.0
    baseline: float = 0.0
    start_s: float = 0.0


def held_recording(
    groups: Sequence[Sequence[Piece]], start_time: datetime | None, subject: Subject
) -> Recording:
    """A lead that occurs in several groups is one signal. Where they overlap, the first counts."""
    leads: dict[tuple[ChannelInfo, int], list[Piece]] = {}
    for group in groups:
        for place, piece in enumerate(group):
            namesakes = sum(each.channel == piece.channel for each in group[:place])
            leads.setdefault((piece.channel, namesakes), []).append(piece)
    if not leads:
        raise InputError("the file holds no waveform. Export it with its samples.")
    check_signal_count(len(leads))
    pieces = [piece for group in groups for piece in group]
    for piece in pieces:
        check_limits(fs := piece.channel.fs or 0.0, 1)
        GapFiller(fs, 1, 1).admit(piece.start_s * fs)
    duration_s = max(each.start_s + len(each.digital) / (each.channel.fs or 1) for each in pieces)
    read = functools.partial(_read, list(leads.values()))
    return Recording(
        [channel for channel, _ in leads], read, duration_s, start_time=start_time, subject=subject
    )


def _first_sample(piece: Piece) -> int:
    return round(piece.start_s * (piece.channel.fs or 0))


def _read(
    leads: list[list[Piece]], indices: Sequence[int], block_samples: int
) -> Iterator[Samples]:
    length = max(_first_sample(each) + len(each.digital) for i in indices for each in leads[i])
    for start in range(0, length, block_samples):
        block = np.full((min(block_samples, length - start), len(indices)), np.nan)
        for column, index in enumerate(indices):
            for piece in reversed(leads[index]):
                ahead = _first_sample(piece) - start
                part = block[max(ahead, 0) :, column]
                digital = piece.digital[max(-ahead, 0) :][: len(part)]
                part[: len(digital)] = digital.astype(np.float64) * piece.gain + piece.baseline
        yield block
