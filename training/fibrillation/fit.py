"""Fits a `Network`, or several as one ensemble."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.random import Generator
from scipy.linalg import block_diag

from flowecg import Column, Samples
from flowecg_rhythm.fibrillation.network import Network, Weights
from training.fitting import Loss, adamw, descend

_STEPS_PER_CALL = 20


class Example(NamedTuple):
    """A stretch of windows. A batch has the same fields, with the examples on a first axis."""

    features: Samples
    """A row per beat or frame."""
    windows: Column
    """The window of each row; -1 for a row that is only padding."""
    truth: Samples
    """Of each window; with a column for each output, if there are several."""
    weight: Samples
    """Of each window in the loss, in the same shape."""
    prior: Samples
    """The log odds that other evidence gives each window."""


def stacked(examples: Sequence[Example]) -> Example:
    """Examples of equal windows as one batch, padded to the longest."""
    rows = max(len(each.windows) for each in examples)
    features = np.zeros((len(examples), rows, examples[0].features.shape[1]), np.float32)
    windows = np.full((len(examples), rows), -1, np.int32)
    for index, each in enumerate(examples):
        features[index, : len(each.windows)] = each.features
        windows[index, : len(each.windows)] = each.windows
    rest = (np.array([each[field] for each in examples], np.float32) for field in (2, 3, 4))
    return Example(features, windows, *rest)


def cross_entropy(log_odds: Any, batch: Example) -> Any:
    return (optax.sigmoid_binary_cross_entropy(log_odds, batch.truth) * batch.weight).mean()


def fit(
    network: Network,
    random: Generator,
    pools: Sequence[tuple[Example, int]],
    *,
    widths: tuple[int, int, int],
    steps: float,
    weight_decay: float,
    members: int = 1,
    loss: Callable[[Any, Example], Any] = cross_entropy,
) -> Weights:
    """Each pool comes with the number of examples to draw from it at a step."""
    first, calls = pools[0][0], max(round(steps / _STEPS_PER_CALL), 2)
    rows = first.features[first.windows >= 0]
    mean, spread = rows.mean(axis=0, dtype=float), rows.std(axis=0, dtype=float) + 0.02
    scaled = [(pool.features - mean.astype("f")) / spread.astype("f") for pool, _ in pools]

    def stacks() -> Iterator[list[Example]]:
        for _ in range(calls):
            batches = []
            for features, (pool, size) in zip(scaled, pools, strict=True):
                chosen = random.integers(len(features), size=(_STEPS_PER_CALL, size))
                batches.append(Example(features[chosen], *(each[chosen] for each in pool[1:])))
            yield batches

    optimiser, fitted = adamw(calls * _STEPS_PER_CALL, weight_decay), []
    for _ in range(members):
        initial = _initial(network, random, (len(mean), *widths), first.truth.shape[2:])
        fitted.append(descend(_total_loss(network, loss), initial, optimiser, stacks()))
    weights = merged(fitted)
    weights["input"] /= spread[:, None]
    weights["input_bias"] -= mean @ weights["input"]
    return weights


def merged(members: Sequence[Weights]) -> dict[str, Any]:
    """One wider network, whose log odds are the mean of the members'."""

    def of_all(name: str) -> list[Any]:
        return [each[name] for each in members]

    # The last row of a range's matrix weighs the number of embeddings, which all members share.
    context = [
        np.vstack([block_diag(*matrices[:, :-1]), matrices[:, -1].ravel()])
        for matrices in np.stack(of_all("context"), axis=1)
    ]
    side_by_side = ("input", "input_bias", "embedding_bias", "context_bias")
    return {name: np.hstack(of_all(name)) for name in side_by_side} | {
        "embedding": block_diag(*of_all("embedding")),
        "context": np.stack(context),
        "output": np.concatenate(of_all("output")) / len(members),
        "output_bias": np.mean(of_all("output_bias"), axis=0),
    }


@functools.cache
def _total_loss(network: Network, loss: Callable[[Any, Example], Any]) -> Loss:
    def of_batch(weights: Weights, batch: Example) -> Any:
        embeddings = network.embed(batch.features, weights)
        counted = jnp.concatenate([embeddings, jnp.ones_like(embeddings[..., :1])], axis=-1)
        membership = jax.nn.one_hot(batch.windows, batch.truth.shape[1])
        totals = jnp.einsum("brw,bre->wbe", membership, counted)
        padded = jnp.pad(totals, ((network.before, network.after), (0, 0), (0, 0)))
        return loss(network.log_odds(padded, weights).swapaxes(0, 1), batch)

    return lambda weights, batches: sum(of_batch(weights, batch) for batch in batches)


def _initial(
    network: Network, random: Generator, widths: tuple[int, ...], outputs: tuple[int, ...]
) -> Weights:
    features, hidden, embedding, context = widths
    layers = {
        "input": ((features,), (hidden,)),
        "embedding": ((hidden,), (embedding,)),
        "context": ((len(network.ranges), embedding + 1), (context,)),
        "output": ((context,), outputs),
    }
    weights = {}
    for name, (rows, columns) in layers.items():
        weights[name] = random.normal(0, np.prod(rows) ** -0.5, rows + columns).astype("f")
        weights[f"{name}_bias"] = np.zeros(columns, "f")
    return weights
