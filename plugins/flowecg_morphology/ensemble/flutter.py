"""Tells a flutter wave from a P wave with a long PR: it also stands one atrial cycle earlier."""

import numpy as np

from flowecg import Column, Samples

_SHORTEST_PR_S = 0.18
_CYCLE_S = (0.17, 0.28)
# At 2:1 and 3:1, the earlier wave lies in the QRS or the T wave.
_CONDUCTION_RATIOS = np.arange(4, 9)
_LARGEST_MISMATCH = 0.15
_SHARES = np.linspace(0, 1, 24)
# Projects onto what is left of the points without their level and trend.
_DETREND = np.eye(len(_SHARES)) - np.vander(_SHARES, 2) @ np.linalg.pinv(np.vander(_SHARES, 2))


def is_flutter_wave(
    lead: Samples, fs: float, p_on: Samples, qrs_on: Samples, rr_ms: Samples
) -> Column:
    """For each beat, whether its long PR interval repeats a whole fraction of its RR earlier."""
    cycles_s = rr_ms[:, None] / 1000 / _CONDUCTION_RATIOS
    is_tried = (cycles_s > _CYCLE_S[0]) & (cycles_s < _CYCLE_S[1])
    beats, ratios = np.nonzero(is_tried & (qrs_on - p_on > _SHORTEST_PR_S * fs)[:, None])
    is_flutter = np.zeros(len(rr_ms), bool)
    if len(beats):
        own = p_on[beats].astype(np.int64)[:, None]
        own = own + np.rint((qrs_on - p_on)[beats, None] * _SHARES).astype(np.int64)
        earlier = own - np.rint(cycles_s[beats, ratios, None] * fs).astype(np.int64)
        waves = np.einsum("sbp,pq->sbq", lead.take([own, earlier], mode="clip"), _DETREND)
        mismatch = np.square(waves[0] - waves[1]).sum(axis=1)
        repeats = mismatch < _LARGEST_MISMATCH * np.square(waves).sum(axis=(0, 2))
        is_flutter[beats[repeats & (earlier[:, 0] >= 0)]] = True
    return is_flutter
