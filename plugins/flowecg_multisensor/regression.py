"""Which differences explain a channel's noise, and whether they would take its heartbeat too."""

import math

import numpy as np

from flowecg import Indices, Samples, kernel

_RIDGE = 1e-6
_TRUSTED_SHARE = 0.75
"""If this share of a channel's power repeats with its peaks, they are taken to be heartbeats."""
_SMALLEST_ECG, _LARGEST_ECG = 0.55, 1.5
"""As multiples of a good window's RMS."""
_NOISELESS_SHARE = 0.8
"""A rest with less than this share of the ECG's power has lost heartbeat, not only noise."""
_LEAK_SHARE = 0.1
"""The cost of a weight of 1, in ECG powers, for the ECG and own noise that a reference holds."""


def rms(lead: Samples) -> float:
    return math.sqrt(lead @ lead / len(lead))


def most_correlated(channel: Samples, differences: Samples, left_count: int) -> list[int]:
    """The patent's choice: on each side, the column that correlates most with the channel."""
    sizes = np.linalg.norm(differences, axis=0)
    strengths = np.abs(channel @ differences) / np.where(sizes > 0, sizes, np.inf)
    return [int(strengths[:left_count].argmax()), left_count + int(strengths[left_count:].argmax())]


def best_neighbours(
    channel: Samples, differences: Samples, left_count: int, ecg_rms: float = math.nan
) -> tuple[list[int], Samples]:
    """The left and the right column that together correlate most with the channel.

    Also gives the least-squares weight of each; that of a column of zeros is zero. Given the size
    of the ECG, cancelling that too counts as no gain, and large weights get a penalty.
    """
    products, targets = differences.T @ differences, channel @ differences
    powers = (1 + _RIDGE) * products.diagonal()
    powers[powers == 0] = 1.0
    left_power, right_power = powers[:left_count, None], powers[left_count:]
    left_target, right_target = targets[:left_count, None], targets[left_count:]
    shared = products[:left_count, left_count:]
    determinant = left_power * right_power - shared**2
    left_weight = (left_target * right_power - right_target * shared) / determinant
    right_weight = (right_target * left_power - left_target * shared) / determinant
    explained = left_weight * left_target + right_weight * right_target
    cost = (channel @ channel - explained) / len(channel)
    if ecg_rms > 0:
        leak = _LEAK_SHARE * (left_weight**2 + right_weight**2)
        cost = np.maximum(cost / ecg_rms**2, _NOISELESS_SHARE) + leak
    best = divmod(int(cost.argmin()), cost.shape[1])
    return [best[0], left_count + best[1]], np.array([left_weight[best], right_weight[best]])


@kernel(read_only=["lead"])
def repeating_share(lead: Samples, onsets: Indices) -> float:
    """The share of the power that recurs at the same time after each onset: 1 if all, 0 if none.

    Only products of different beats count, so noise adds nothing on average.
    """
    sums, squares, counts = np.zeros(len(lead)), np.zeros(len(lead)), np.zeros(len(lead))
    total, beat = 0.0, -1
    for row in range(len(lead)):
        while beat + 1 < len(onsets) and onsets[beat + 1] <= row:
            beat += 1
        total += lead[row] ** 2
        phase = row - onsets[beat] if beat >= 0 else len(lead)
        if phase < len(lead):
            sums[phase] += lead[row]
            squares[phase] += lead[row] ** 2
            counts[phase] += 1
    repeating = 0.0
    for phase in range(len(lead)):
        if counts[phase] > 1:
            repeating += (sums[phase] ** 2 - squares[phase]) / (counts[phase] - 1)
    return repeating / total if total else 0.0


def loses_heartbeat(channel: Samples, rest: Samples, onsets: Indices, good_rms: float) -> bool:
    """Whether the `rest` that cancelling leaves is too small for the ECG, or repeats less."""
    if rms(rest) < _SMALLEST_ECG * good_rms:
        return True
    if rms(channel) > _LARGEST_ECG * good_rms:
        return False  # Artefacts can repeat too, but they do not have the size of the ECG.
    share = repeating_share(channel, onsets)
    return share >= _TRUSTED_SHARE and repeating_share(rest, onsets) < share
