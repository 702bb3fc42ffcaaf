"""A change of sampling rate by any ratio."""

import math

import numpy as np
from pydantic import Field

from flowecg import (
    BRIDGE_S,
    Column,
    HoldBack,
    Indices,
    InputError,
    Node,
    NodeSettings,
    Samples,
    Signal,
    bridged,
    padded_blocks,
)
from flowecg_filters.interpolation import ZERO_CROSSINGS, interpolate, sinc_table

_MAX_UPSAMPLING = 50  # Memory grows by this factor for each chunk.
_SLOWEST_INPUT_HZ = 50.0  # The look-ahead is declared before the input's rate is known.


class Resample(Node, name="filter.resample"):
    """Changes the sampling rate, without aliasing or delay. Marks still come in input time."""

    class Settings(NodeSettings):
        rate_hz: float | None = Field(250.0, ge=1, le=100_000)
        """The new rate, which may be fractional; null keeps the input's."""
        only_below_hz: float | None = Field(None, gt=0)
        """If given, an input at this rate or a higher one keeps its rate."""

    @property
    def lookahead_s(self) -> float:
        if self.settings.rate_hz is None:
            return 0.0
        return (ZERO_CROSSINGS + 1) / min(self.settings.rate_hz, _SLOWEST_INPUT_HZ) + BRIDGE_S

    def start(self, signal: Signal) -> None:
        is_kept = signal.fs >= (self.settings.only_below_hz or math.inf)
        self._rate_hz = signal.fs if is_kept else self.settings.rate_hz or signal.fs
        if self._rate_hz > _MAX_UPSAMPLING * signal.fs:
            raise InputError(
                f"rate_hz {self._rate_hz:g} is more than {_MAX_UPSAMPLING} times the "
                f"input's {signal.fs:g} Hz. Lower it, or check the input's rate (--fs)."
            )
        self._step = signal.fs / self._rate_hz
        stretch = max(self._step, 1.0)
        self._reach = math.ceil(ZERO_CROSSINGS * stretch)
        self._table = sinc_table(stretch, self._reach)
        self._bridge = math.floor(BRIDGE_S * signal.fs)
        self._held = HoldBack(self._reach + self._bridge)
        self._made = 0

    def process(self, signal: Signal) -> Signal:
        if self._step == 1:
            return signal
        around, _, end = self._held.push(signal)
        positions = np.arange(self._made, math.ceil(end / self._step) + 2) * self._step
        count = int(np.searchsorted(positions, end))
        wholes = np.floor(positions[: count + 1]).astype(np.int64)
        fractions = positions[:count] - wholes[:count]
        result = np.empty((count, len(signal.channels)))
        if count:
            for channel, column in enumerate(result.T):
                self._fill(column, around, channel, wholes[:count] - around.start, fractions)
            if around.has_gaps:
                result[_covers_gap(around, wholes - around.start)] = np.nan
        start, self._made = self._made, self._made + count
        return Signal(
            result, self._rate_hz, start=start, channels=signal.channels, unit=signal.unit
        )

    def _fill(
        self, result: Samples, around: Signal, channel: int, wholes: Indices, fractions: Samples
    ) -> None:
        lead = around.lead(channel)
        lead = bridged(lead, self._bridge) if around.has_gaps else lead
        blocks = padded_blocks(lead, wholes[0], wholes[-1] + 1, self._reach, around.has_gaps)
        for first, end, padded in blocks:
            part = slice(*np.searchsorted(wholes, [first, end]))
            result[part] = interpolate(padded, wholes[part] - first, fractions[part], self._table)


def _covers_gap(around: Signal, edges: Indices) -> Column:
    """Whether an input sample is missing between each edge and the next, so no gap is lost."""
    missing_before = np.zeros((len(around) + 1, len(around.channels)), np.int64)
    np.cumsum(~np.isfinite(around.data), axis=0, out=missing_before[1:])
    ends = np.clip(edges[1:], edges[:-1] + 1, len(around))
    covers: Column = missing_before[ends] > missing_before[edges[:-1]]
    return covers
