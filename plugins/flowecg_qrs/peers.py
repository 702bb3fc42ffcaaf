"""The base of other libraries' detectors: it hands the whole lead to the library."""

import math
from types import ModuleType
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flowecg import Detector, Indices, InputError, Samples, import_extra

_SHORTEST_S = 2.0  # The libraries need this much to learn their thresholds.


def without_gaps(lead: Samples) -> Samples:
    """A copy with straight lines across the gaps, which the libraries cannot take."""
    known = np.isfinite(lead)
    filled = lead.copy()
    filled[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), lead[known])
    return filled


class Peer(Detector):
    module: ClassVar[str]

    def find(self, library: ModuleType, lead: Samples) -> ArrayLike:
        raise NotImplementedError

    @property
    def lookahead_s(self) -> float:
        return math.inf

    def prepare(self, fs: float) -> None:
        self._library = import_extra(self.module, "peers")
        self._chunks: list[Samples] = []

    def detect(self, lead: Samples, last: bool) -> Indices:
        self._chunks.append(lead)
        if not last:
            return np.empty(0, np.int64)
        whole, self._chunks = np.concatenate(self._chunks), []
        is_known = np.isfinite(whole)
        if np.count_nonzero(is_known) < _SHORTEST_S * self.fs:
            self.warn(f"{self.module} needs {_SHORTEST_S:g} s of signal; no beats were sought.")
        elif np.nanmax(whole) > np.nanmin(whole):
            found = self._ask_library(whole if is_known.all() else without_gaps(whole))
            return np.unique(found[(found >= 0) & (found < len(whole))])
        return np.empty(0, np.int64)

    def _ask_library(self, lead: Samples) -> Indices:
        try:
            return np.asarray(self.find(self._library, lead), np.int64)
        except (ValueError, IndexError, TypeError) as error:
            raise InputError(
                f"{self.module} cannot analyse this signal at {self.fs:g} Hz ({error}). "
                "Put filter.resample before it, or use another detector."
            ) from error
