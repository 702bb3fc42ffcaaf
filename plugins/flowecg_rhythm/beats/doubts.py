"""Which beats a reader should look at, and why."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flowecg import Column, Samples

_LEAST_CONFIDENCE = 0.7
_EARLY, _LATE = 0.8, 1.5
"""As shares of the median of the intervals around."""
_NEIGHBOURS = 5
_EXPLAINS_TIMING = ("S", "V", "F", "P", "Q")


def doubts(beats: Mapping[str, Column]) -> dict[str, Column]:
    """For each reason, whether it holds for each beat."""
    explained, cleaned = np.isin(beats["label"], _EXPLAINS_TIMING), beats["cleaned"]
    timed = ~(explained | _previous(explained) | beats["irregular"])
    share = beats["rr_ms"] / _local_medians(beats["rr_ms"])
    return {
        "Uncertain label": beats["confidence"] < _LEAST_CONFIDENCE,
        "Early beat": timed & (share < _EARLY),
        "Long interval": timed & (share > _LATE),
        # An artefact changes several intervals in a row; its first beat stands for it.
        "Changed by HRV cleaning": timed & cleaned & ~_previous(cleaned | beats["edited"]),
    }


def _previous(flags: Column) -> Column:
    return np.concatenate([[False], flags[:-1]])


def _local_medians(rr_ms: Samples) -> Samples:
    known = np.isfinite(rr_ms)
    medians = np.full(len(rr_ms), np.nan)
    if known.any():
        windows = sliding_window_view(
            np.pad(rr_ms[known], _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1
        )
        medians[known] = np.sort(windows, axis=1)[:, _NEIGHBOURS]
    return medians
