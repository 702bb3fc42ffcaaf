"""A labelled stretch of one lead, and the random draws that making one needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from flowecg import Samples

Key = TypeVar("Key")


@dataclass
class Strip:
    values: Samples
    fs: float
    beats_s: Samples
    unscored_s: Samples = field(default_factory=lambda: np.empty((0, 2)))
    """Spans whose beats are not labelled."""
    tolerance_s: float = 0.09
    """How far a label may lie from its QRS complex."""
    unscored_is_fibrillation: bool = False
    weight: float = 1.0
    """How much a mistake in this strip counts."""

    @property
    def time_s(self) -> Samples:
        return np.arange(len(self.values)) / self.fs

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.fs

    @property
    def interval_s(self) -> float:
        """The median RR interval."""
        return float(np.median(np.diff(self.beats_s))) if len(self.beats_s) > 1 else 1.0

    def add_waves(self, times_s: Samples, sizes: Samples | float, width_s: Samples | float) -> None:
        """Add Gaussian waves; `width_s` is their standard deviation."""
        self.values += gaussian_waves(len(self.values), self.fs, times_s, sizes, width_s)

    def remove_beats(self, start_s: float, end_s: float) -> None:
        self.beats_s = self.beats_s[(self.beats_s < start_s) | (self.beats_s > end_s)]


def gaussian_waves(
    count: int, fs: float, times_s: Samples, sizes: Samples | float, width_s: Samples | float
) -> Samples:
    """`count` samples with a wave at each time; `width_s` is its standard deviation."""
    if not len(times_s):
        return np.zeros(count)
    width = np.reshape(np.maximum(width_s * fs, 0.45), (-1, 1))
    reach, centres = int(4 * width.max()) + 1, times_s[:, None] * fs
    at = centres.astype(np.int64) + np.arange(-reach, reach + 1)
    waves = np.reshape(sizes, (-1, 1)) * np.exp(-0.5 * ((at - centres) / width) ** 2)
    inside = (at >= 0) & (at < count)
    return np.asarray(np.bincount(at[inside], waves[inside], count), float)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def sign(rng: Generator, positive: float = 0.5) -> float:
    return 1.0 if rng.random() < positive else -1.0


def draw_key(rng: Generator, shares: Mapping[Key, float]) -> Key:
    totals = np.cumsum(list(shares.values()))
    return list(shares)[totals.searchsorted(rng.random() * totals[-1])]
