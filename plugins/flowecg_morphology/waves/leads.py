"""Global marks: where each wave begins and ends across all leads."""

import numpy as np

from flowecg import Samples
from flowecg_morphology.waves.grid import (
    P_OFF,
    P_ON,
    P_PEAK,
    QRS_OFF,
    QRS_ON,
    T_OFF,
    T_ON,
    T_PEAK,
    Q,
    R,
    S,
)

# By point: how far from the leads' median a mark is still believed, and the quantile taken.
_TOLERANCE_S = np.array([0.04, 0.06, 0.04, 0.03, 0.0, 0.06, 0.0, 0.04, 0.06, 0.08, 0.05])
_QUANTILE = np.array([0.2, 0.5, 0.8, 0.2, 0.5, 0.5, 0.5, 0.8, 0.5, 0.5, 0.8])


def global_marks(marks: Samples, fs: float) -> Samples:
    """(beats, 11) from (beats, leads, 11): early onsets and late ends that several leads bear out.

    P and T are present if half of the leads with a QRS show them. Q and S belong to single leads.
    """
    ordered = np.sort(marks, axis=1)
    seen = ~np.isnan(ordered)
    stray = np.abs(ordered - _pick(ordered, 0.5)[:, None]) > _TOLERANCE_S * fs
    stray &= seen.sum(axis=1, keepdims=True) > 2  # Of two leads, neither is the odd one out.
    found = _pick(np.sort(np.where(stray, np.nan, ordered), axis=1), _QUANTILE)
    counts = seen.sum(axis=1)
    live = np.maximum(counts[:, QRS_ON], counts[:, QRS_OFF])
    found[2 * counts[:, P_PEAK] < live, P_ON : P_OFF + 1] = np.nan
    found[2 * counts[:, T_PEAK] < live, T_ON : T_OFF + 1] = np.nan
    found[:, [Q, S]] = np.nan
    # If the leads disagree so far that the QRS would end before it begins, its end is unknown.
    found[found[:, QRS_OFF] < found[:, QRS_ON], Q:] = np.nan
    # Leads overlap where one wave meets the next. The QRS is the sharper, so it prevails.
    for point, bound in ((P_OFF, QRS_ON), (P_PEAK, P_OFF), (P_ON, P_PEAK), (R, QRS_OFF)):
        found[:, point] = np.where(found[:, point] > found[:, bound], *found[:, [bound, point]].T)
    for point, bound in ((R, QRS_ON), (T_ON, QRS_OFF), (T_PEAK, T_ON), (T_OFF, T_PEAK)):
        found[:, point] = np.where(found[:, point] < found[:, bound], *found[:, [bound, point]].T)
    return found


def _pick(ordered: Samples, quantile: float | Samples) -> Samples:
    """The lead's mark nearest to a quantile, of marks sorted with NaN last."""
    last = np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0)
    rank = np.rint(last * quantile).astype(np.int64)
    return np.take_along_axis(ordered, rank[:, None], axis=1)[:, 0]
