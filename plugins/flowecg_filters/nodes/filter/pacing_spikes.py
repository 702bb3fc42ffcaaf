"""The node `filter.pacing_spikes`."""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Events, HoldBack, Node, Signal
from flowecg_filters.pacing_spikes import FOLLOWING_S, find_spikes, without_spikes

_FEWEST_LEADS = 3  # In fewer, muscle noise looks the same.
_MARGIN_S = FOLLOWING_S + 0.05


class Spikes(Events):
    column_names = ("sample",)


class WithoutSpikes(NamedTuple):
    signal: Signal
    spikes: Spikes


class PacingSpikes(Node, name="filter.pacing_spikes"):
    """Bridges a pacemaker's spikes, so that a QRS is measured from after them, and lists them.

    It needs three leads or more, and misses most spikes below 250 Hz. Noise can be listed too.
    """

    lookahead_s = _MARGIN_S + 0.02

    def start(self, signal: Signal) -> None:
        self._held = HoldBack(math.ceil(_MARGIN_S * signal.fs))

    def process(self, signal: Signal) -> WithoutSpikes:
        around, start, end = self._held.push(signal)
        peaks = np.empty(0, np.int64)
        if start < end and len(signal.channels) >= _FEWEST_LEADS:
            peaks = find_spikes(around.data, signal.fs)
        if len(peaks):
            around = around.with_data(without_spikes(around.data, peaks, signal.fs))
        spikes = Spikes({"sample": peaks + around.start}, fs=signal.fs, until=end)
        return WithoutSpikes(around.between(start, end), spikes.between(start, end))
