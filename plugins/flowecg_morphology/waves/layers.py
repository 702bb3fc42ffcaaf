"""The network's layers, compiled. A beat passes through all of them while it is in the cache."""

from flowecg import Indices, kernel, simd
from flowecg_morphology.waves.grid import BINS, OUTPUTS, Floats

WIDTH = 16


@kernel(fastmath={"contract"})
def run_layers(
    features: Floats,
    matrices: Floats,
    starts: Indices,
    shapes: Indices,
    pooled: Floats,
    bias: Floats,
    states: Floats,
    active: Floats,
    sums: Floats,
    scores: Floats,
) -> None:
    """Fills `scores`. A layer multiplies the rows of `active` that begin at its `starts`.

    Its row of `shapes` gives the number of inputs and outputs, and which of `states` it adds
    to. The result goes to the first of `states`, and once rectified to `active`.
    """
    feature_count = features.shape[1]
    for beat in range(len(features)):
        for row in range(feature_count):
            values = simd.load(features, (beat * feature_count + row) * BINS, BINS)
            simd.store(active, starts[0, row], values)
        for layer in range(len(matrices)):
            # Four rows at a time share each input, and their sums stay in registers.
            for group in range(shapes[layer, 1] // 4):
                row, first = 4 * group, (shapes[layer, 2] * WIDTH + 4 * group) * BINS
                a, b = simd.load(states, first, BINS), simd.load(states, first + BINS, BINS)
                c = simd.load(states, first + 2 * BINS, BINS)
                d = simd.load(states, first + 3 * BINS, BINS)
                for column in range(shapes[layer, 0]):
                    values = simd.load(active, starts[layer, column], BINS)
                    a += matrices[layer, column, row] * values
                    b += matrices[layer, column, row + 1] * values
                    c += matrices[layer, column, row + 2] * values
                    d += matrices[layer, column, row + 3] * values
                simd.store(states, row * BINS, a)
                simd.store(states, (row + 1) * BINS, b)
                simd.store(states, (row + 2) * BINS, c)
                simd.store(states, (row + 3) * BINS, d)
            earlier_sums = simd.load(sums, layer * WIDTH, WIDTH)
            for row in range(WIDTH if layer < len(matrices) - 1 else 0):
                shift = simd.total(
                    simd.load(pooled, (layer * WIDTH + row) * WIDTH, WIDTH) * earlier_sums
                )
                values = simd.load(states, row * BINS, BINS) + (bias[layer, row] + shift)
                simd.store(states, row * BINS, values)
                values = simd.maximum(values, 0)
                simd.store(active, starts[0, row], values)
                sums[layer + 1, row] = simd.total(values)
        for row in range(OUTPUTS):
            simd.store(scores, (beat * OUTPUTS + row) * BINS, simd.load(states, row * BINS, BINS))
