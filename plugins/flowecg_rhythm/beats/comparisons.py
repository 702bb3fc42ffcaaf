"""How each part of a beat's waveform compares with the same part of other beats and means."""

import functools
from typing import NamedTuple

import numpy as np

from flowecg import Indices
from flowecg_rhythm.beats.products import TINY, Floats, log_ratio, part_products
from flowecg_rhythm.beats.rows import WEIGHTED_P
from flowecg_rhythm.beats.waveforms import P_BOTH, PARTS, SLOPE_PARTS

# A comparison names a part and two sources. `on_time` and `late` are two estimates of the sinus P
# wave: the dominant cluster's mean under those weights of `Timing`.
_CORRELATED = (
    *(f"qrs beat {other}" for other in ("dominant", "cluster", "previous", "following")),
    *(f"qrs {each} dominant" for each in ("cluster", "previous", "following")),
    *(f"t {each} dominant" for each in ("beat", "cluster", "previous")),
    *(f"p beat {other}" for other in ("on_time", "late", "previous", "following")),
    *(f"p {each} late" for each in ("previous", "following", "dominant")),
    "p cluster on_time",
    *(f"near_p beat {other}" for other in ("on_time", "late", "previous")),
    "near_p dominant late",
    "near_p cluster on_time",
)
_SIZED = ("qrs beat dominant", "qrs previous dominant", "t beat dominant", "p beat on_time")
_SLOPES = tuple(f"{part} {each} dominant" for part in SLOPE_PARTS for each in ("beat", "cluster"))


class Products(NamedTuple):
    """The energies of two waveforms and their dot product, for each beat."""

    first: Floats
    second: Floats
    both: Floats

    def correlation(self) -> Floats:
        return np.asarray(self.both / (np.sqrt(self.first) * np.sqrt(self.second)))

    def distance(self) -> Floats:
        """The energy of their difference."""
        return np.asarray(np.maximum(self.first + self.second - 2 * self.both, 0))


def comparison_features(
    sources: dict[str, Floats], cluster: dict[str, Floats], dominant: dict[str, Floats]
) -> dict[str, Floats]:
    """`sources` are rows; `cluster` and `dominant` are the measures of two of them."""
    of = _compare(sources, dominant)
    correlations = Products(*np.array([of[name] for name in _CORRELATED]).swapaxes(0, 1))
    unlike = np.log(np.maximum(1 - correlations.correlation(), 0) + np.float32(0.005))
    qrs = of["qrs beat dominant"]
    scatter = np.maximum(dominant["qrs_energy"] - qrs.second, 0) + np.float32(0.002) * qrs.second
    return {
        **dict(zip(_CORRELATED, unlike, strict=True)),
        **{f"size of {name}": np.arcsinh(2 * log_ratio(*of[name][:2])) for name in _SIZED},
        **{
            f"distance of {name}": log_ratio(of[name].distance(), qrs.second)
            for name in ("t cluster dominant", "t previous dominant")
        },
        **_slope_features(of),
        "qrs_correlation": qrs.correlation(),
        "qrs_in_scatters": log_ratio(qrs.distance(), scatter, floor=0.05),
        # The energy of a mean P wave against the mean energy is near 0 in atrial fibrillation.
        "p_steadiness": of["p dominant late"].first / (dominant["p_energy"] + TINY),
        "near_p_steadiness": of["near_p dominant late"].first / (dominant["near_p_energy"] + TINY),
        "cluster_p_steadiness": of["p cluster on_time"].first / (cluster["p_energy"] + TINY),
        "p_height": log_ratio(of["near_p beat on_time"].second, qrs.second, floor=1e-4),
    }


def _slope_features(of: dict[str, Products]) -> dict[str, Floats]:
    """Aberrant conduction changes the end of a QRS most; a ventricular origin, its start too."""
    whole = Products(*np.add.reduce([of[f"{part} beat dominant"] for part in SLOPE_PARTS]))
    features = {"slope": np.log(np.maximum(1 - whole.correlation(), 0) + np.float32(0.005))}
    for part in SLOPE_PARTS:
        beat, cluster = of[f"{part} beat dominant"], of[f"{part} cluster dominant"]
        usual = cluster.second + np.float32(0.01) * whole.second
        features[f"distance of {part}"] = log_ratio(beat.distance(), whole.second, floor=0.003)
        features[f"size of {part}"] = log_ratio(cluster.first, usual, floor=0.03)
    return features


def _compare(sources: dict[str, Floats], dominant: dict[str, Floats]) -> dict[str, Products]:
    found = {}
    for (first, second), (names, parts) in _plan().items():
        products = part_products(sources[first], sources[second], parts)
        for name, (own, other, both) in zip(names, products, strict=True):
            if (weight := name.split()[-1]) in WEIGHTED_P:
                total = dominant[weight] + np.float32(1e-6)
                other /= total * total
                both /= total
            found[name] = Products(own, other, both)
    return found


@functools.cache
def _plan() -> dict[tuple[str, str], tuple[list[str], Indices]]:
    """For each pair of sources, its comparisons and their parts as `part_products` takes them."""
    pairs: dict[tuple[str, str], dict[str, tuple[int, int, int]]] = {}
    for comparison in (*_CORRELATED, *_SLOPES):
        name, first, second = comparison.split()
        part, shift = PARTS[name], 0
        if second in WEIGHTED_P:
            second, shift = "dominant", WEIGHTED_P[second].start - P_BOTH.start
        columns = part.start, part.start + shift, part.stop - part.start
        pairs.setdefault((first, second), {})[comparison] = columns
    return {pair: (list(each), np.array(list(each.values()))) for pair, each in pairs.items()}
