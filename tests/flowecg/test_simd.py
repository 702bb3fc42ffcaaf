"""Each compiled vector operation against NumPy, and the dense layer against a matrix product."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowecg import DenseLayer, Perceptron, kernel, simd


@kernel(cache=False)
def every_operation(values, vectors, lanes, numbers):
    one, other = simd.load(values, 3), simd.load(values, 21)
    simd.prefetch(values, 10**9, 10**9 + 40)
    mixed = 2 * one - other / 3 + abs(other) * one
    mixed -= 0.5
    simd.store(vectors, 0, mixed)
    simd.store(vectors, 16, simd.clip(simd.maximum(one, other), 0, 0.5))
    simd.store(vectors, 32, simd.where(one < other, one, 7))
    simd.store(vectors, 48, simd.evens(simd.load(values, 1, 32)))
    simd.store(vectors, 64, simd.odds(simd.load(values, 1, 32)))
    simd.store(vectors, 80, simd.cumsum(simd.head(one, 11)))
    simd.store(vectors, 96, simd.shifted(simd.strided(values, 2, 5, 13)))
    lanes[0] = simd.store_indices(lanes, 1, (one > 0) & (one >= other), 100)
    wide = simd.load(values, 0, 64)
    numbers[0], numbers[1], numbers[2] = simd.total(wide), simd.highest(one), simd.argmax(wide)


@kernel(cache=False)
def logarithms(values, out):
    for at in range(0, len(values), 8):
        simd.store(out, at, simd.log(simd.load(values, at, 8)))


@given(st.integers(0, 1000), st.sampled_from([np.float32, np.float64]))
def test_operations(seed, dtype):
    values = np.random.default_rng(seed).normal(size=64).round(1).astype(dtype)
    one, other = values[3:19], values[21:37]
    expected = [
        2 * one - other / 3 + abs(other) * one - 0.5,
        np.maximum(one, other).clip(0, 0.5),
        np.where(one < other, one, 7),
        values[1:33:2],
        values[2:34:2],
        (one * (np.arange(16) < 11)).cumsum(),
        [*values[7::5], 0, 0, 0, 0],
    ]
    for run in (every_operation, every_operation.py_func):
        vectors, lanes, numbers = np.empty((7, 16), np.float32), np.empty(17, np.int64), np.empty(3)
        run(values, vectors, lanes, numbers)
        np.testing.assert_allclose(vectors, expected, atol=1e-5)
        assert list(lanes[1 : lanes[0]] - 100) == list(np.flatnonzero((one > 0) & (one >= other)))
        np.testing.assert_allclose(numbers, [values.sum(), one.max(), values.argmax()], atol=1e-5)


def test_the_logarithm_holds_over_the_whole_range():
    values = np.append(0, np.geomspace(1e-37, 1e38, 9999)).astype(np.float32)
    out = np.empty_like(values)
    logarithms(values, out)
    assert out[0] == -np.inf
    np.testing.assert_allclose(out[1:], np.log(values[1:].astype(float)), rtol=3e-7, atol=3e-7)


def test_a_vector_past_the_end_is_refused_where_bounds_are_checked():
    checked = kernel(cache=False, boundscheck=True)(logarithms.py_func)
    for run in (checked, logarithms.py_func):
        with pytest.raises(IndexError):
            run(np.ones(12, np.float32), np.empty(16, np.float32))


@given(st.integers(1, 70), st.integers(1, 70), st.booleans())
def test_a_dense_layer_rounds_a_row_alike_in_any_batch(inputs, outputs, rectified):
    rng = np.random.default_rng(inputs)
    rows, weights = rng.normal(size=(30, inputs)), rng.normal(size=(inputs, outputs))
    bias = rng.normal(size=outputs)
    layer = DenseLayer(weights, bias, rectified=rectified)
    expected = (rows @ weights + bias).clip(0 if rectified else None)
    np.testing.assert_allclose(layer(rows), expected, atol=1e-4)
    pieces = [layer(piece) for piece in np.split(rows, [0, 1, 3, 6, 13])]
    np.testing.assert_array_equal(np.concatenate(pieces), layer(rows))


def test_a_dense_layer_passes_nan_on_and_refuses_other_widths():
    layer = DenseLayer(np.ones((2, 3)), rectified=True)
    assert np.isnan(layer(np.array([[1, np.nan]]))).all()
    with pytest.raises(ValueError, match="rows of 2 values"):
        layer(np.ones((4, 3)))


def test_a_perceptron_loads_its_layers_in_the_order_of_their_numbers(tmp_path):
    rng, widths = np.random.default_rng(0), [3, *[5] * 9, 2]
    rows = expected = rng.normal(size=(4, 3))
    arrays = {}
    for number, shape in enumerate(itertools.pairwise(widths), 1):
        weights, bias = rng.normal(size=shape), rng.normal(size=shape[1])
        arrays = {f"w{number}": weights, f"b{number}": bias} | arrays
        expected = (expected.clip(0) if number > 1 else expected) @ weights + bias
    np.savez(tmp_path / "net.npz", **arrays)
    np.testing.assert_allclose(
        Perceptron.load(tmp_path / "net.npz", "w", "b")(rows), expected, 1e-4
    )


@pytest.mark.parametrize("shapes", [[], [((2, 3), 2)], [((2, 3), 3), ((4, 1), 1)]])
def test_a_perceptron_refuses_layers_that_do_not_fit(shapes):
    with pytest.raises(ValueError, match="no perceptron"):
        Perceptron((np.ones(weights), np.ones(bias)) for weights, bias in shapes)
