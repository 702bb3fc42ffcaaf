"""The base of filters that need the whole record."""

import math

import numpy as np

from flowecg import Node, Samples, Signal


class WholeRecordFilter(Node):
    """Holds the signal until it ends, and then filters each channel alone. Write `apply`."""

    lookahead_s = math.inf

    def apply(self, lead: Samples, fs: float) -> Samples:
        """The result for a whole lead. It has a finite sample, and NaN in its gaps."""
        raise NotImplementedError

    def start(self, signal: Signal) -> None:
        self._chunks = [signal]

    def process(self, signal: Signal) -> Signal:
        self._chunks.append(signal)
        if not signal.last:
            return self._chunks[0]
        whole, self._chunks = Signal.concat(self._chunks), []
        is_known = np.isfinite(whole.data)
        result = np.where(is_known, whole.data, np.nan)
        for channel in np.flatnonzero(is_known.any(axis=0)):
            result[:, channel] = self.apply(np.ascontiguousarray(result[:, channel]), whole.fs)
        result[~is_known] = np.nan
        return whole.with_data(result)
