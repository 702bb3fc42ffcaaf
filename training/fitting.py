"""The loop that fits every network, with JAX and Optax, and its use for a `Perceptron`."""

import functools
import logging
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.random import Generator
from numpy.typing import NDArray

from flowecg import Perceptron

Weights = TypeVar("Weights")
Loss = Callable[[Any, Any], Any]
Values = NDArray[np.floating]

_STEPS_PER_CALL = 50
_LEARNING_RATE = 5e-3


class Examples(NamedTuple):
    inputs: Values
    targets: Values
    """The probability of yes, or a row with that of each class."""

    @classmethod
    def join(cls, parts: Iterable["Examples"]) -> "Examples":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class Regularisation(NamedTuple):
    """What keeps a network from recognising single patients."""

    weight_decay: float = 0.03
    input_noise: float = 0.0
    """In standard deviations of each input."""
    adversarial_step: float = 0.0
    """How far an example is moved, in the same unit, in the direction that most raises its loss."""


def descend(
    loss: Loss, weights: Weights, optimiser: optax.GradientTransformation, stacks: Iterable[Any]
) -> Weights:
    """The weights after a step for each batch. A stack holds several batches on its first axis."""
    carried, losses = (weights, optimiser.init(weights)), []
    for stack in stacks:
        carried, values = _steps(loss, optimiser, carried, stack)
        losses.extend(np.asarray(values))
    last_tenth = np.mean(losses[-max(len(losses) // 10, 1) :])
    logging.getLogger(__name__).info("%d steps, loss %.4f", len(losses), last_tenth)
    fitted: Weights = jax.tree.map(np.asarray, carried[0])
    return fitted


@functools.partial(jax.jit, static_argnums=(0, 1))
def _steps(loss: Loss, optimiser: Any, carried: Any, stack: Any) -> Any:
    def step(carried: Any, batch: Any) -> tuple[Any, jax.Array]:
        weights, state = carried
        value, gradients = jax.value_and_grad(loss)(weights, batch)
        updates, state = optimiser.update(gradients, state, weights)
        return (optax.apply_updates(weights, updates), state), value

    return jax.lax.scan(step, carried, stack)


@functools.cache
def adamw(steps: int, weight_decay: float) -> optax.GradientTransformation:
    """With a warm-up and a cosine decay. Cached, so that a second fit is not compiled again."""
    rate = optax.warmup_cosine_decay_schedule(0, _LEARNING_RATE, steps // 25, steps, 2e-5)
    return optax.adamw(rate, weight_decay=weight_decay)


def fit_perceptron(
    examples: Examples,
    hidden: tuple[int, ...],
    steps: int,
    random: Generator,
    *,
    shares: Values | None = None,
    regularisation: Regularisation = Regularisation(),  # noqa: B008
    batch: int = 512,
) -> Perceptron:
    """Minimise the cross-entropy, drawing the examples in proportion to `shares`.

    The weights are rounded to half precision, as they are stored.
    """
    calls, total = max(steps // _STEPS_PER_CALL, 2), None if shares is None else shares.cumsum()

    def draw(*shape: int) -> NDArray[np.int64]:
        if total is None:
            return random.integers(len(examples.targets), size=shape)
        rows = total.searchsorted(np.sort(random.random(np.prod(shape))) * total[-1], "right")
        return random.permutation(rows).reshape(shape)

    sample = examples.inputs[draw(50_000)].astype(np.float32)
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + np.float32(0.03)
    noise = regularisation.input_noise * random.standard_normal((64 * batch, len(mean)), np.float32)

    def stacks() -> Iterator[Any]:
        scales = [np.broadcast_to(each, (_STEPS_PER_CALL, len(mean))) for each in (mean, spread)]
        for _ in range(calls):
            rows = draw(_STEPS_PER_CALL, batch)
            starts = random.integers(len(noise) - batch, size=_STEPS_PER_CALL)
            added = np.stack([noise[at : at + batch] for at in starts]) if is_noisy else None
            yield examples.inputs[rows], examples.targets[rows], *scales, added

    is_noisy = regularisation.input_noise > 0
    outputs = examples.targets.shape[1] if examples.targets.ndim == 2 else 1
    layers = [
        (random.normal(0, rows**-0.5, (rows, columns)).astype("f"), np.zeros(columns, "f"))
        for rows, columns in pairwise([len(mean), *hidden, outputs])
    ]
    optimiser = adamw(calls * _STEPS_PER_CALL, regularisation.weight_decay)
    loss = _perceptron_loss(regularisation.adversarial_step)
    (first, bias), *rest = descend(loss, layers, optimiser, stacks())
    first = _halved(first / spread[:, None])
    return Perceptron([(first, _halved(bias - mean @ first)), *jax.tree.map(_halved, rest)])


@functools.cache
def _perceptron_loss(adversarial_step: float) -> Loss:
    def loss(layers: Any, batch: Any) -> Any:
        inputs, targets, mean, spread, noise = batch
        values = (inputs - mean) / spread + (0 if noise is None else noise)
        if adversarial_step:
            uphill = jax.lax.stop_gradient(jax.grad(_cross_entropy)(values, layers, targets))
            length = jnp.linalg.norm(uphill, axis=1, keepdims=True) + 1e-12
            values += adversarial_step * uphill / length
        return _cross_entropy(values, layers, targets)

    return loss


def _cross_entropy(values: Any, layers: Any, targets: Any) -> Any:
    for weights, bias in layers[:-1]:
        values = jax.nn.relu(values @ weights + bias)
    scores = values @ layers[-1][0] + layers[-1][1]
    if targets.ndim == 2:
        return jnp.mean(optax.softmax_cross_entropy(scores, targets))
    return jnp.mean(optax.sigmoid_binary_cross_entropy(scores[:, 0], targets))


def _halved(array: Values) -> NDArray[np.float32]:
    return array.astype(np.float16).astype(np.float32)
