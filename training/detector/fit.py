"""Fits a `Perceptron` to yes-or-no targets with JAX and Optax."""

from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from flowecg import Perceptron
from flowecg_qrs.flow.network import Floats

BATCH = 512
STEPS_PER_CALL = 50


class Examples(NamedTuple):
    inputs: Floats
    targets: Floats

    @classmethod
    def join(cls, parts: list["Examples"]) -> "Examples":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def fit(examples: Examples, widths: tuple[int, int], steps: int, seed: int) -> Perceptron:
    """Minimise the cross-entropy. The weights are rounded to half precision, as they are stored."""
    rng = np.random.default_rng(seed)
    sample = examples.inputs[rng.integers(len(examples.inputs), size=50_000)].astype(np.float32)
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + 0.03
    layers = [
        (jnp.array(rng.normal(0, rows**-0.5, (rows, columns)), jnp.float32), jnp.zeros(columns))
        for rows, columns in pairwise([len(mean), *widths, 1])
    ]
    schedule = optax.warmup_cosine_decay_schedule(0, 5e-3, steps // 30, steps, 2e-5)
    optimiser = optax.adamw(schedule, weight_decay=0.03)

    def loss(layers: Any, inputs: jax.Array, targets: jax.Array) -> jax.Array:
        values = (inputs - mean) / spread
        for weights, bias in layers[:-1]:
            values = jax.nn.relu(values @ weights + bias)
        log_odds = (values @ layers[-1][0] + layers[-1][1])[:, 0]
        return jnp.mean(optax.sigmoid_binary_cross_entropy(log_odds, targets))

    def step(carried: Any, batch: Any) -> tuple[Any, jax.Array]:
        layers, state = carried
        value, gradients = jax.value_and_grad(loss)(layers, *batch)
        updates, state = optimiser.update(gradients, state, layers)
        return (optax.apply_updates(layers, updates), state), value

    run = jax.jit(lambda carried, batches: jax.lax.scan(step, carried, batches))
    carried, losses = (layers, optimiser.init(layers)), []
    for _ in range(steps // STEPS_PER_CALL):
        rows = rng.integers(len(examples.targets), size=(STEPS_PER_CALL, BATCH))
        carried, values = run(carried, (examples.inputs[rows], examples.targets[rows]))
        losses.append(float(values.mean()))
    print(f"{examples.inputs.shape} examples, loss {np.mean(losses[-10:]):.4f}", flush=True)

    arrays = [np.asarray(array) for layer in carried[0] for array in layer]
    arrays[0] = _halved(arrays[0] / spread[:, None])
    arrays[1] = arrays[1] - mean @ arrays[0]
    return Perceptron(zip(map(_halved, arrays[::2]), map(_halved, arrays[1::2]), strict=True))


def _halved(array: Floats) -> Floats:
    return array.astype(np.float16).astype(np.float32)
