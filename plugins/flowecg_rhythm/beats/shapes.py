"""What a beat's waveform says about it, beside the patient's earlier beats in the same lead.

Every feature is a ratio of even order, so neither the unit nor the polarity matters.
"""

import math
from typing import NamedTuple

import numpy as np

from flowecg import Indices, Samples, kernel
from flowecg_rhythm.beats.clusters import COUNT, RECENT_COUNT, VOTES, Clusters, learn
from flowecg_rhythm.beats.intervals import COMPENSATION, COUPLING, ON_TIME, RR, RR_TO_MEAN
from flowecg_rhythm.beats.products import TINY, Floats, compressed, log_ratio
from flowecg_rhythm.beats.waveforms import (
    COMPARED,
    DRIFT,
    PARTS,
    QRS_AREA,
    SLOPE_PARTS,
    T_AREA,
    Waveforms,
)

_SLOTS, _JOINS_WITHIN = 12, 0.08
_FORGOTTEN_PER_VOTE = 0.005
"""Forgetting goes by votes, so that a long ventricular run does not become the dominant shape."""
_NARROW_S, _FAST_RR = 0.03, 0.75
"""The second is a share of 0.8 s."""

NOISE, SHARPNESS, SPIKE_CONTRAST, CLUSTER_COUNT = range(4)
"""Columns of the features. `SPIKE_CONTRAST` is that of the beat's cluster."""
UNLIKE_DOMINANT = _LISTED = 45
"""ln(1 - correlation) with the dominant QRS. It is the first of the comparisons."""

# Clusters keep the mean of a row: the coefficients, the P wave under two weights, and measures.
_P_FIRST, _P_COLUMNS = PARTS["p"].start, PARTS["near_p"].stop - PARTS["p"].start
_MEASURES = COMPARED + 2 * _P_COLUMNS
_ON_TIME, _LATE, _RR, _LATE_RR, _RR_SQUARED, _RR_TO_MEAN = range(_MEASURES, _MEASURES + 6)
_QRS_ENERGY, _P_ENERGY, _NEAR_P_ENERGY, _T_ENERGY = range(_MEASURES + 6, _MEASURES + 10)
_NOISE, _SPIKE, _CONTRAST, _WIDTH, _SHARPNESS, _DISCORDANCE = range(_MEASURES + 10, _MEASURES + 16)
_CENTRE_MS, _DRIFT, _COLUMNS = range(_MEASURES + 16, _MEASURES + 19)
_ENERGY_PARTS = ("qrs", "p", "near_p", "t", "slope", "noise")
_ENERGIES = np.array([(PARTS[part].start, PARTS[part].stop) for part in _ENERGY_PARTS])

# A comparison names a part and two rows. `on_time` and `late` are two estimates of the sinus P
# wave: the dominant cluster's mean over the beats that are on time, and over the longest intervals.
_SOURCES = ("beat", "previous", "cluster", "dominant", "on_time", "late")
_BEAT, _PREVIOUS, _CLUSTER, _DOMINANT, _SINUS_P = range(5)
_SIZED = (
    *("qrs beat dominant", "p beat on_time", "near_p beat on_time", "t beat dominant"),
    *("qrs beat previous", "slope beat dominant", "p dominant late", "near_p dominant late"),
    *("p cluster on_time", "t cluster dominant", "qrs cluster dominant"),
)
_QRS, _P, _NEAR_P, _T, _, _SLOPE, _MEAN_P, _MEAN_NEAR_P, _CLUSTER_P, _CLUSTER_T = range(10)
_PREVIOUS_T = len(_SIZED)
_CORRELATED = (
    *_SIZED,
    *("t previous dominant", "qrs beat cluster", "qrs previous dominant"),
    *("p beat late", "p beat previous", "p previous late"),
    *("near_p beat late", "near_p beat previous", "near_p cluster on_time"),
)
_SLOPES = tuple(f"{part} {each} dominant" for part in SLOPE_PARTS for each in ("beat", "cluster"))
_COMPARISONS = np.array(
    [
        (_SOURCES.index(first), _SOURCES.index(second), PARTS[part].start, PARTS[part].stop)
        for part, first, second in map(str.split, (*_CORRELATED, *_SLOPES))
    ]
)
_SIZES, _CORRELATIONS = len(_SIZED), len(_CORRELATED)
FEATURES = _LISTED + len(_COMPARISONS) + _SIZES + len(_SLOPES)
MAIN = (
    *range(11),
    *range(_LISTED, _LISTED + 10),
    _LISTED + _SIZES + _CORRELATED.index("qrs previous dominant"),
)
"""The columns that also matter to the beats around."""


class _State(NamedTuple):
    clusters: Clusters
    rows: Samples
    """One for each of `_SOURCES`."""
    pauses: Samples
    """For each cluster, the mean of what the next beat's intervals told of its members."""
    last_slot: Indices


class LeadShapes:
    def __init__(self) -> None:
        self._state = _State(
            Clusters.empty(_COLUMNS, _SLOTS, _JOINS_WITHIN, _FORGOTTEN_PER_VOTE),
            np.zeros((len(_SOURCES), _COLUMNS)),
            np.zeros((_SLOTS, 4)),
            np.array([-1]),
        )

    def describe(self, waveforms: Waveforms, rhythm: Samples, features: Floats) -> None:
        """Write a row of `features` for each of the next beats."""
        _describe(self._state, waveforms, rhythm, _ENERGIES, _COMPARISONS, features)


@kernel
def _describe(
    state: _State, waves: Waveforms, rhythm: Samples, parts: Indices, plan: Indices, out: Floats
) -> None:
    clusters, rows, pauses, last_slot = state
    means, tallies = clusters.means, clusters.tallies
    energies, products = np.empty(len(parts)), np.empty((len(plan), 3))
    for beat in range(len(rhythm)):
        if last_slot[0] >= 0:
            pause, share = pauses[last_slot[0]], 1 / tallies[last_slot[0], COUNT]
            for k in range(3):
                pause[k] += share * (rhythm[beat, COUPLING + k] - pause[k])
            pause[3] += share * (abs(rhythm[beat, COMPENSATION]) - pause[3])
        votes = _fill_row(waves, beat, rhythm[beat], parts, energies, rows[_BEAT])
        slot, dominant = learn(clusters, rows[_BEAT], votes), 0
        last_slot[0] = slot if votes > 0 else -1
        for other in range(len(means)):
            dominant = other if tallies[other, VOTES] > tallies[dominant, VOTES] else dominant
        for column in range(_COLUMNS):
            rows[_CLUSTER, column] = means[slot, column]
            rows[_DOMINANT, column] = means[dominant, column]
        for weight in range(2):
            first, total = COMPARED + weight * _P_COLUMNS, means[dominant, _ON_TIME + weight] + 1e-6
            for k in range(_P_COLUMNS):
                rows[_SINUS_P + weight, _P_FIRST + k] = means[dominant, first + k] / total
        _compare(rows, plan, products, out[beat])
        own, cluster, usual = rows[_BEAT], rows[_CLUSTER], rows[_DOMINANT]
        count, qrs_energy = tallies[slot, COUNT], products[_QRS, 1]
        is_known = 1.0 if count > 1 else 0.0
        features = (  # The first eleven are among `MAIN`.
            own[_NOISE],
            own[_SHARPNESS],
            cluster[_CONTRAST],
            math.log(count + 1),
            own[_WIDTH],
            own[_WIDTH] - usual[_WIDTH],
            log_ratio(energies[_T], energies[_QRS], 1e-3),
            compressed(10 * (own[_RR] - usual[_LATE_RR] / (usual[_LATE] + TINY))),
            _in_scatters(products[_QRS], usual[_QRS_ENERGY]),
            _in_scatters(products[_NEAR_P], usual[_NEAR_P_ENERGY]),
            # The energy of a mean P wave against the mean energy is near 0 in atrial fibrillation.
            min(products[_MEAN_P, 0] / (usual[_P_ENERGY] + TINY), 1.0),
            min(products[_MEAN_NEAR_P, 0] / (usual[_NEAR_P_ENERGY] + TINY), 1.0),
            min(products[_CLUSTER_P, 0] / (cluster[_P_ENERGY] + TINY), 1.0),
            _in_scatters(products[_P], usual[_P_ENERGY]),
            _in_scatters(products[_T], usual[_T_ENERGY]),
            log_ratio(products[_NEAR_P, 1], qrs_energy, 1e-4),
            log_ratio(products[_T, 1], qrs_energy, 1e-3),
            log_ratio(_distance(products[_T]), qrs_energy, 1e-3),
            log_ratio(_distance(products[_CLUSTER_T]), qrs_energy, 1e-3),
            log_ratio(_distance(products[_PREVIOUS_T]), qrs_energy, 1e-3),
            log_ratio(tallies[slot, RECENT_COUNT], tallies[dominant, RECENT_COUNT], 1e-3),
            1 / (1 + tallies[dominant, COUNT]),
            own[_DRIFT],
            waves.skew[beat],
            own[_SPIKE],
            own[_CONTRAST],
            cluster[_SPIKE],
            cluster[_WIDTH],
            own[_NOISE] - usual[_NOISE],
            own[_SPIKE] - usual[_SPIKE],
            own[_SHARPNESS] - usual[_SHARPNESS],
            own[_DISCORDANCE] - usual[_DISCORDANCE],
            # A beat may look as usual in each lead, but come later in one than in the other.
            (own[_CENTRE_MS] - usual[_CENTRE_MS]) / 10,
            # A ventricular focus has a fixed coupling interval, and leaves the sinus rhythm alone.
            is_known * pauses[slot, 0],
            is_known * pauses[slot, 1],
            is_known * pauses[slot, 2],
            is_known * pauses[slot, 3],
            log_ratio(math.sqrt(abs(cluster[_RR_SQUARED] - cluster[_RR] ** 2)), 1.0, 0.01),
            log_ratio(math.sqrt(abs(usual[_RR_SQUARED] - usual[_RR] ** 2)), 1.0, 0.01),
            cluster[_ON_TIME],
            usual[_ON_TIME],
            compressed(10 * cluster[_RR_TO_MEAN]),
            compressed(10 * usual[_RR_TO_MEAN]),
            compressed(10 * (own[_RR] - cluster[_RR])),
            compressed(10 * (own[_RR] - usual[_RR])),
        )
        for column in range(_LISTED):
            out[beat, column] = features[column]
        for column in range(_COLUMNS):
            rows[_PREVIOUS, column] = own[column]


@kernel
def _fill_row(
    waves: Waveforms, beat: int, rhythm: Samples, parts: Indices, energies: Samples, row: Samples
) -> float:
    """Gives the beat's votes. The conducted shape is common, on time, narrow and not fast."""
    wave, width_s, spike = waves.coefficients[beat], waves.width_s[beat], waves.spike[beat]
    for part in range(len(parts)):
        energy = TINY
        for column in range(parts[part, 0], parts[part, 1]):
            energy += wave[np.uint64(column)] ** 2
        energies[part] = energy
    rr, on_time, qrs = rhythm[RR], rhythm[ON_TIME], energies[0]
    late = math.exp(6 * min(max(rhythm[RR_TO_MEAN], -0.7), 0.4))
    for column in range(COMPARED):
        row[column] = wave[column]
    for k in range(_P_COLUMNS):
        row[COMPARED + k] = on_time * wave[_P_FIRST + k]
        row[COMPARED + _P_COLUMNS + k] = late * wave[_P_FIRST + k]
    row[_ON_TIME], row[_LATE], row[_RR_TO_MEAN] = on_time, late, rhythm[RR_TO_MEAN]
    row[_RR], row[_LATE_RR], row[_RR_SQUARED] = rr, late * rr, rr * rr
    for part in range(4):
        row[_QRS_ENERGY + part] = energies[part]
    row[_SHARPNESS] = log_ratio(energies[4], qrs, 1e-3)
    row[_NOISE] = log_ratio(energies[5], qrs, 1e-4)
    row[_SPIKE] = log_ratio(spike, math.sqrt(qrs), 0.02)
    row[_CONTRAST] = log_ratio(spike, waves.roughness[beat], 1e-3)
    row[_CENTRE_MS] = waves.centre_ms[beat]
    row[_DRIFT] = log_ratio(np.float64(abs(wave[DRIFT])), math.sqrt(qrs), 0.03)
    row[_WIDTH] = log_ratio(width_s, _NARROW_S, 0.0)
    row[_DISCORDANCE] = compressed(100.0 * wave[QRS_AREA] * wave[T_AREA] / qrs)
    narrowness = _NARROW_S / max(width_s, 0.8 * _NARROW_S)
    return float(
        waves.readable[beat] * on_time * (narrowness * min(math.exp(rr) / _FAST_RR, 1.0)) ** 3
    )


@kernel
def _compare(rows: Samples, plan: Indices, products: Samples, out: Floats) -> None:
    """For each comparison the two energies and the dot product, and the features of them."""
    for each in range(len(plan)):
        first = second = both = TINY
        for column in range(plan[each, 2], plan[each, 3]):
            a = rows[np.uint64(plan[each, 0]), np.uint64(column)]
            b = rows[np.uint64(plan[each, 1]), np.uint64(column)]
            first, second, both = first + a * a, second + b * b, both + a * b
        products[each, 0], products[each, 1], products[each, 2] = first, second, both
    column, slope_energy = _LISTED, products[_SLOPE, 1]
    for each in range(len(plan)):
        first, second, both = products[each, 0], products[each, 1], products[each, 2]
        if each < _CORRELATIONS:
            out[column] = log_ratio(abs(1 - both / math.sqrt(first * second)), 1.0, 0.005)
        else:
            # Aberrant conduction changes the end of a QRS most; ectopy changes its start too.
            out[column] = log_ratio(abs(first + second - 2 * both), slope_energy, 0.003)
            out[column + 1] = log_ratio(first, second + 0.01 * slope_energy, 0.03)
        if each < _SIZES:
            out[column + 1] = compressed(2 * log_ratio(first, second, 1e-3))
        column += 1 if _SIZES <= each < _CORRELATIONS else 2


@kernel
def _distance(products: Samples) -> float:
    """The energy of the difference."""
    return float(abs(products[0] + products[1] - 2 * products[2]))


@kernel
def _in_scatters(products: Samples, mean_energy: float) -> float:
    scatter = max(mean_energy - products[1], 0.0) + 0.002 * products[1]
    return log_ratio(_distance(products), scatter, 0.05)
