"""The small network behind each verdict.

Two layers turn the features of each beat or frame into an embedding. The embeddings are averaged
over several ranges of windows around the one that is judged, and two more layers give its log odds.
Training runs this same code on JAX arrays, so it uses only operators and array methods.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flowecg import Column, Samples

WEIGHTS_FOLDER = Path(__file__).with_name("weights")
Weights = Mapping[str, Any]


@dataclass(frozen=True)
class Network:
    name: str
    ranges: tuple[tuple[int, int], ...]
    """The first and last window of each range, counted from the judged one."""

    @functools.cached_property
    def before(self) -> int:
        """How many windows must precede the first judged one. The earliest only starts the sums."""
        return 1 - min(first for first, _ in self.ranges)

    @functools.cached_property
    def after(self) -> int:
        return max(last for _, last in self.ranges)

    @property
    def path(self) -> Path:
        return WEIGHTS_FOLDER / f"{self.name}.npz"

    @functools.cached_property
    def weights(self) -> Weights:
        return read_weights(self.path)

    def embed(self, features: Any, weights: Weights | None = None) -> Any:
        weights = weights or self.weights
        hidden = _rectified(features @ weights["input"] + weights["input_bias"])
        return _rectified(hidden @ weights["embedding"] + weights["embedding_bias"])

    def log_odds(self, totals: Any, weights: Weights | None = None) -> Any:
        """Judges all windows but the first `before` and the last `after`.

        The first axis of `totals` is the window. The last holds the sum of its embeddings, and
        then their number. A network with several outputs gives them on a last axis.
        """
        weights = weights or self.weights
        running, count = totals.cumsum(axis=0), len(totals) - self.before - self.after
        shape, width = (count, *totals.shape[1:-1]), totals.shape[-1]
        hidden = weights["context_bias"]
        for index, (first, last) in enumerate(self.ranges):
            begin, end = self.before + first - 1, self.before + last
            total = (running[end : end + count] - running[begin : begin + count]).reshape(-1, width)
            # The added one shrinks the mean of few embeddings, and defines that of none.
            hidden = hidden + total / (total[..., -1:] + 1) @ weights["context"][index]
        outputs = _rectified(hidden) @ weights["output"] + weights["output_bias"]
        return outputs.reshape(*shape, *outputs.shape[1:])


def read_weights(path: Path) -> Weights:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float64) for name in stored.files}


def _rectified(values: Any) -> Any:
    return values.clip(0)


def window_totals(embeddings: Samples, windows: Any, count: int) -> Samples:
    """The `totals` of `count` windows, from embeddings and their rising window numbers."""
    sizes = np.bincount(windows, minlength=count)
    totals = np.zeros((count, embeddings.shape[1] + 1))
    if len(embeddings):
        totals[sizes > 0, :-1] = np.add.reduceat(embeddings, (sizes.cumsum() - sizes)[sizes > 0])
    totals[:, -1] = sizes
    return totals


def probability(log_odds: Samples) -> Samples:
    return np.round(0.5 + 0.5 * np.tanh(log_odds / 2), 3)


def mean_over_leads(log_odds: Samples, known: Column) -> Samples:
    """The mean of each row's known entries; NaN if it has none."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, log_odds, 0.0).sum(axis=1) / known.sum(axis=1))
