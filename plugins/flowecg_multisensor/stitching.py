"""One series of beats from detections that overlap from window to window."""

import math

import numpy as np

from flowecg import BeatLog, Beats, Indices, Signal

JITTER_S = 0.1
"""Two detections may place one beat this far apart."""
_REFRACTORY_S = 0.2


class Stitcher:
    """Each window adds the beats that the one before left open, so none is lost or doubled."""

    def __init__(self, edge_s: float, fs: float) -> None:
        self.edge = round(edge_s * fs)
        self.last_beat = math.nan
        self._fs = fs
        self._log = BeatLog(fs)
        self._settled = 0
        self._undecided: Indices = np.empty(0, np.int64)
        self._decided: list[Indices] = []

    def add(self, detected: Indices, end: int) -> Indices:
        """The new beats among those detected on a stretch that ends at `end`."""
        limit = end - self.edge
        earliest = np.fmax(self._settled, self.last_beat + _REFRACTORY_S * self._fs)
        first, stop = detected.searchsorted([earliest, max(limit, earliest)])
        new, self._undecided = detected[first:stop], detected[stop:]
        self._decided.append(new)
        self._settled = max(self._settled, limit - round(JITTER_S * self._fs))
        self.last_beat = float(new[-1]) if len(new) else self.last_beat
        return new

    def observe(self, window: Signal, has_heartbeat: bool) -> None:
        """Note a window's gaps. One without a heartbeat is a gap too: no beats, no RR across."""
        self._log.observe(window if has_heartbeat else window.with_data(window.data * np.nan))

    def finish(self, length: int) -> None:
        """The stream has ended, so the last window's word on its own edge stands."""
        self._decided.append(self._undecided)
        self._settled = length

    def flush(self) -> Beats:
        found, self._decided = np.concatenate([self._undecided[:0], *self._decided]), []
        return self._log.emit(found, self._settled)
