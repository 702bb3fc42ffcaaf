"""The network and its loss in JAX, and its optimiser."""

from collections.abc import Iterator
from itertools import islice

import jax
import jax.numpy as jnp
import numpy as np
import optax

from flowecg_morphology.waves.features import FEATURES
from flowecg_morphology.waves.grid import BINS, LEARNED_COUNT, OUTPUTS, WAVE_COUNT, Floats
from flowecg_morphology.waves.layers import WIDTH
from flowecg_morphology.waves.network import DILATIONS, TAPS, Weights
from training.delineator.examples import Batch
from training.fitting import descend

_LEARNING_RATE = 0.01
_WEIGHT_DECAY = 0.02
_WARM_UP_STEPS = 100
_MOMENTUM = 0.9
_SQUARE_MOMENTUM = 0.99
_LABEL_BLUR_BINS = 0.55
_DISTANCE_WEIGHT = 0.5
_LONGEST_DISTANCE_BINS = 8
_PRESENCE_WEIGHTS = np.array([2.0, 1.0, 1.0], np.float32)
_STEPS_PER_CALL = 10


def initial_weights(random: np.random.Generator) -> Weights:
    """Small random weights."""

    def normal(size: float, *shape: int) -> Floats:
        return np.asarray(random.normal(0, size / np.sqrt(shape[-1]), shape), np.float32)

    blocks = len(DILATIONS)
    return Weights(
        stem=normal(1.0, WIDTH, FEATURES),
        position=normal(0.0, WIDTH, BINS),
        filters=normal(0.7, blocks, WIDTH, TAPS * WIDTH),
        pooled=normal(0.1, blocks, WIDTH, WIDTH),
        bias=normal(0.0, blocks, WIDTH),
        head=normal(0.3, OUTPUTS, WIDTH),
        prior=normal(0.0, OUTPUTS, BINS),
    )


def forward(weights: Weights, features: Floats) -> jax.Array:
    """The scores (beats, OUTPUTS, BINS)."""
    state = jnp.matmul(weights.stem, features) + weights.position
    for block, dilation in enumerate(DILATIONS):
        active = jax.nn.relu(state)
        padded = jnp.pad(active, ((0, 0), (0, 0), (dilation, dilation)))
        taps = [padded[..., tap * dilation :][..., :BINS] for tap in range(TAPS)]
        pooled = active.mean(axis=2) @ weights.pooled[block].T + weights.bias[block]
        state += weights.filters[block] @ jnp.concatenate(taps, axis=1) + pooled[..., None]
    return weights.head @ jax.nn.relu(state) + weights.prior


def loss(weights: Weights, batch: Batch) -> jax.Array:
    """Per beat: the cross-entropy and expected distance of each point, and that of presence."""
    scores = forward(weights, batch.features)
    logits = scores[:, :LEARNED_COUNT]
    distance = jnp.abs(jnp.arange(BINS) - jnp.nan_to_num(batch.marks)[..., None])
    target = jax.nn.softmax(-0.5 * jnp.minimum(distance / _LABEL_BLUR_BINS, 8) ** 2)
    expected = (jax.nn.softmax(logits) * jnp.minimum(distance, _LONGEST_DISTANCE_BINS)).sum(axis=2)
    of_points = optax.softmax_cross_entropy(logits, target) + _DISTANCE_WEIGHT * expected

    odds = scores[:, LEARNED_COUNT : LEARNED_COUNT + WAVE_COUNT].mean(axis=2)
    of_waves = optax.sigmoid_binary_cross_entropy(odds, jnp.nan_to_num(batch.present))
    total = jnp.sum(of_points, where=~jnp.isnan(batch.marks))
    total += jnp.sum(_PRESENCE_WEIGHTS * of_waves, where=~jnp.isnan(batch.present))
    return total / len(scores)


def optimiser(steps: int) -> optax.GradientTransformation:
    """Muon for the stem and the filters, and Adam for the rest, with a warm-up and linear decay."""

    def rate(step: jax.Array) -> jax.Array:
        return _LEARNING_RATE * jnp.minimum((step + 1) / _WARM_UP_STEPS, 1 - step / steps)

    def matrices(weights: Weights) -> Weights:
        last_two = optax.contrib.MuonDimensionNumbers(reduction_axis=-1, output_axis=-2)
        return jax.tree.map(lambda _: last_two, weights)

    directions = {
        "muon": optax.contrib.scale_by_muon(beta=_MOMENTUM, weight_dimension_numbers=matrices),
        "adam": optax.scale_by_adam(_MOMENTUM, _SQUARE_MOMENTUM),
    }
    labels = Weights(*("muon" if n in ("stem", "filters") else "adam" for n in Weights._fields))
    return optax.chain(
        optax.partition(directions, labels),
        optax.add_decayed_weights(_WEIGHT_DECAY),
        optax.scale_by_learning_rate(rate),
    )


def fit(batches: Iterator[Batch], steps: int, weights: Weights) -> Weights:
    """The weights after `steps` batches."""
    calls = max(steps // _STEPS_PER_CALL, 1)
    stacks = (
        Batch(*map(np.stack, zip(*islice(batches, _STEPS_PER_CALL), strict=True)))
        for _ in range(calls)
    )
    return descend(loss, weights, optimiser(calls * _STEPS_PER_CALL), stacks)
