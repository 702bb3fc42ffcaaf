"""Runs a function of the samples around each point over a stream with gaps and ends.

The only state is the recent input, so the result cannot depend on the chunk size.
"""

import math
from collections.abc import Iterator

import numpy as np

from flowecg.kit.buffers import HoldBack
from flowecg.kit.node import Node
from flowecg.kit.payloads import Samples, Signal

BRIDGE_S = 0.04
"""A gap up to this long is crossed by a straight line; a longer one counts as two ends."""
_BLOCK_SAMPLES = 1 << 15  # Small enough for a filter's passes to stay in the processor's cache.


def finite_runs(lead: Samples) -> list[list[int]]:
    """The start and end of each stretch without a gap."""
    edges = np.flatnonzero(np.diff(np.isfinite(lead), prepend=False, append=False))
    runs: list[list[int]] = edges.reshape(-1, 2).tolist()
    return runs


def bridged(lead: Samples, longest: int) -> Samples:
    """`lead` with straight lines across its gaps of up to `longest` samples."""
    is_known = np.isfinite(lead)
    known, missing = np.flatnonzero(is_known), np.flatnonzero(~is_known)
    following = np.searchsorted(known, missing)
    lengths = np.diff(known, prepend=-np.inf, append=np.inf) - 1
    short = missing[lengths[following] <= longest]
    filled = np.where(is_known, lead, np.nan)
    if len(short):
        filled[short] = np.interp(short, known, lead[known])
    return filled


def mirrored(run: Samples, start: int, end: int) -> Samples:
    """`run[start:end]`, continued by reflection beyond its ends."""
    if start >= 0 and end <= len(run):
        return run[start:end]
    period = max(2 * len(run) - 2, 1)
    phases = np.arange(start, min(end, 0)) % period, np.arange(max(start, len(run)), end) % period
    before, after = (run[np.minimum(phase, period - phase)] for phase in phases)
    return np.concatenate([before, run[max(start, 0) : max(end, 0)], after])


def padded_blocks(
    lead: Samples, start: int, end: int, reach: int, has_gaps: bool
) -> Iterator[tuple[int, int, Samples]]:
    """Gap-free blocks of `lead[start:end]`: start, end, and samples with `reach` more each side."""
    block = max(_BLOCK_SAMPLES, 4 * reach)
    for run_start, run_end in finite_runs(lead) if has_gaps else [[0, len(lead)]]:
        run = lead[run_start:run_end]
        for first in range(max(start, run_start), min(end, run_end), block):
            stop = min(first + block, end, run_end)
            yield first, stop, mirrored(run, first - reach - run_start, stop + reach - run_start)


class SlidingFilter(Node):
    """A filter of each channel alone. Write `reach_s`, `prepare` and `apply`."""

    @property
    def reach_s(self) -> float:
        """The most that the filter reads on either side of a sample."""
        raise NotImplementedError

    def prepare(self, fs: float) -> int:
        """Design the filter for `fs`, and give its reach in samples."""
        raise NotImplementedError

    def apply(self, padded: Samples) -> Samples:
        """The result for all of `padded` but its first and last `reach` samples."""
        raise NotImplementedError

    @property
    def lookahead_s(self) -> float:
        return self.reach_s + BRIDGE_S

    def start(self, signal: Signal) -> None:
        self.reach = self.prepare(signal.fs)
        self._bridge = math.floor(BRIDGE_S * signal.fs)
        self._held = HoldBack(self.reach + self._bridge)

    def process(self, signal: Signal) -> Signal:
        around, start, end = self._held.push(signal)
        result = np.empty((end - start, len(signal.channels)))
        if start < end:
            for channel, column in enumerate(result.T):
                self.filter_lead(self.bridged_lead(around, channel), around, start, column)
            if around.has_gaps:
                result[~np.isfinite(around.between(start, end).data)] = np.nan
        return signal.with_data(result, start=start)

    def bridged_lead(self, around: Signal, channel: int) -> Samples:
        """One channel of `around`, with straight lines across its short gaps."""
        lead = around.lead(channel)
        return bridged(lead, self._bridge) if around.has_gaps else lead

    def filter_lead(self, lead: Samples, around: Signal, start: int, result: Samples) -> None:
        """Fill `result`, which begins at the sample `start`, from one lead of `around`."""
        offset = start - around.start
        blocks = padded_blocks(lead, offset, offset + len(result), self.reach, around.has_gaps)
        for first, end, padded in blocks:
            result[first - offset : end - offset] = self.apply(padded)
