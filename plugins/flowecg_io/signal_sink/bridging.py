"""A signal without NaN, for formats that cannot mark a missing sample."""

from collections.abc import Iterator

import numpy as np

from flowecg import Samples
from flowecg_io.signal_sink.spool import Spooled


def bridged_blocks(spool: Spooled, multiple: int) -> Iterator[Samples]:
    """The blocks with a straight line across each gap. The ends are held level."""
    width = len(spool.channels)
    before = np.full((2, width), np.nan)  # Position and value of each channel's last sample.
    position = 0
    for block, after in zip(spool.blocks(multiple), _next_samples(spool, multiple), strict=True):
        bridged, positions = block.copy(), position + np.arange(len(block))
        for channel in range(width):
            known = ~np.isnan(block[:, channel])
            if not known.all():
                inner = np.stack([positions[known], block[known, channel]])
                points = np.column_stack([before[:, channel], inner, after[:, channel]])
                points = points[:, ~np.isnan(points[0])]
                bridged[:, channel] = np.interp(positions, *points) if points.size else 0.0
            if known.any():
                before[:, channel] = positions[known][-1], block[known, channel][-1]
        position += len(block)
        yield bridged


def _next_samples(spool: Spooled, multiple: int) -> list[Samples]:
    """For each block, the position and value of each channel's first sample after it."""
    firsts, position = [], 0
    for block in spool.blocks(multiple):
        rows = np.isnan(block).argmin(axis=0)
        values = block[rows, np.arange(block.shape[1])]
        firsts.append(np.stack([np.where(np.isnan(values), np.nan, position + rows), values]))
        position += len(block)
    following = [np.full((2, len(spool.channels)), np.nan)]
    for first in reversed(firsts[1:]):
        following.append(np.where(np.isnan(first), following[-1], first))
    return following[::-1][: len(firsts)]
