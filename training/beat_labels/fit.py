"""Fits the multilayer perceptron with JAX."""

import functools
import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from flowecg import Samples
from flowecg_rhythm.beats.network import CLASSES, Layers
from flowecg_rhythm.beats.products import Floats

_HIDDEN = (64, 32)
_BATCH = 256
_STEPS_PER_CALL = 250
_LEARNING_RATE = 5e-3


class Regularisation(NamedTuple):
    """What keeps the network from recognising single patients."""

    input_noise: float
    """In standard deviations of each feature."""
    adversarial_step: float
    """How far an example is moved, in the same unit, in the direction that most raises its loss."""
    weight_decay: float


def fit(
    features: Floats,
    targets: Floats,
    weights: Samples,
    steps: int,
    random: np.random.Generator,
    regularisation: Regularisation,
) -> Layers:
    """Layers that take the features as they are, and aim at the class probabilities `targets`.

    Examples are drawn in proportion to `weights`.
    """
    sample = features[np.flatnonzero(weights)[::7]]
    mean, scale = sample.mean(axis=0), sample.std(axis=0) + np.float32(1e-3)
    layers = [
        (random.normal(0, inputs**-0.5, (inputs, outputs)).astype("f"), np.zeros(outputs, "f"))
        for inputs, outputs in itertools.pairwise((len(mean), *_HIDDEN, len(CLASSES)))
    ]
    optimiser, advance = _trainer(steps, regularisation)
    state = (layers, optimiser.init(layers))
    noise = random.standard_normal((64 * _BATCH, len(mean)), np.float32)
    noise *= regularisation.input_noise
    calls = steps // _STEPS_PER_CALL
    draws = random.multinomial(calls * _STEPS_PER_CALL * _BATCH, weights / weights.sum())
    drawn = random.permutation(np.repeat(np.arange(len(weights)), draws))
    for rows in drawn.reshape(calls, _STEPS_PER_CALL, _BATCH):
        starts = random.integers(len(noise) - _BATCH, size=_STEPS_PER_CALL)
        state = advance(state, (features[rows], targets[rows], starts), mean, scale, noise)
    (matrix, bias), *rest = [(np.array(matrix), np.array(bias)) for matrix, bias in state[0]]
    return [(matrix / scale[:, None], bias - (mean / scale) @ matrix), *rest]


def _loss(layers: Any, values: Any, targets: Any) -> Any:
    for matrix, bias in layers[:-1]:
        values = jax.nn.relu(values @ matrix + bias)
    logits = values @ layers[-1][0] + layers[-1][1]
    return jnp.mean(optax.softmax_cross_entropy(logits, targets))


@functools.cache
def _trainer(steps: int, regularisation: Regularisation) -> tuple[Any, Any]:
    rate = optax.warmup_cosine_decay_schedule(0, _LEARNING_RATE, steps // 20, steps)
    optimiser = optax.adamw(rate, weight_decay=regularisation.weight_decay)

    def advance(state: Any, batches: Any, mean: Any, scale: Any, noise: Any) -> Any:
        def step(state: Any, batch: Any) -> tuple[Any, None]:
            (layers, moments), (features, targets, start) = state, batch
            noisy = (features - mean) / scale + jax.lax.dynamic_slice_in_dim(noise, start, _BATCH)
            if regularisation.adversarial_step:
                uphill = jax.grad(_loss, argnums=1)(layers, noisy, targets)
                length = jnp.linalg.norm(uphill, axis=1, keepdims=True) + 1e-12
                noisy += regularisation.adversarial_step * uphill / length
            gradient = jax.grad(_loss)(layers, noisy, targets)
            changes, moments = optimiser.update(gradient, moments, layers)
            return (optax.apply_updates(layers, changes), moments), None

        return jax.lax.scan(step, state, batches)[0]

    return optimiser, jax.jit(advance)
