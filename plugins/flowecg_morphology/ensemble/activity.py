"""Checks a marked QRS against the signal, so that no rule need trust a delineator's width."""

import numpy as np

from flowecg import Indices, Samples, kernel

_STEP_S = 0.008
# In heights of the QRS per second. A slurred S wave is steeper, and an ST segment is not.
_LEAST_SLOPE = 3.0


def active_ms(lead: Samples, fs: float, qrs_on: Samples, qrs_off: Samples) -> Samples:
    """For each QRS, the time from its first steep slope to its last; NaN if it is not whole."""
    is_whole = (qrs_on >= 0) & (qrs_on < qrs_off) & (qrs_off + 0.5 < len(lead))
    onsets, ends = (
        np.where(is_whole, each + 0.5, 0).astype(np.int64) for each in (qrs_on, qrs_off)
    )
    step, samples = max(round(_STEP_S * fs), 1), np.full(len(onsets), np.nan)
    _steep_spans(lead, onsets, ends, step, _LEAST_SLOPE * step / fs, samples)
    return np.asarray(samples * (1000 / fs))


@kernel(read_only=["lead"])
def _steep_spans(
    lead: Samples, onsets: Indices, ends: Indices, step: int, least_share: float, spans: Samples
) -> None:
    for beat in range(len(onsets)):
        highest = lowest = lead[onsets[beat]]
        for index in range(onsets[beat], ends[beat] + 1):
            highest = lead[index] if lead[index] > highest else highest
            lowest = lead[index] if lead[index] < lowest else lowest
        first = -1
        for index in range(onsets[beat], ends[beat] + 1 - step):
            if abs(lead[index + step] - lead[index]) > least_share * (highest - lowest):
                first = index if first < 0 else first
                spans[beat] = index + step - first
