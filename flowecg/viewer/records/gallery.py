"""Beats of one kind as a page of small strips, with the odd ones first."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flowecg.kit.payloads import Indices, Samples
from flowecg.viewer.leads.signals import Signals
from flowecg.viewer.records.beats import BeatList

_PAGE_BEATS = 40
_COLUMNS = 240
_STRIP_INTERVALS = 1.5
"""To each side of the beat, in median intervals of the record, as are the next two."""
_SHAPE_FROM, _SHAPE_TO = -0.15, 0.25
_SHAPE_POINTS = 48
_USUAL_RR_MS = 800.0
_NEIGHBOURS = 11


def gallery_page(
    signals: Signals,
    beats: BeatList,
    fs: float,
    members: Indices,
    *,
    order: str,
    number: int,
    leads: Sequence[int],
) -> dict[str, Any]:
    """`order` is `shape`, `early` or `time`. A page beyond the last gives the last."""
    known_ms = beats.rr_ms[np.isfinite(beats.rr_ms)]
    interval = (np.median(known_ms) if len(known_ms) else _USUAL_RR_MS) * fs / 1000
    rows = beats.samples.searchsorted(members)
    if order == "shape" and len(rows):
        offsets = np.linspace(_SHAPE_FROM, _SHAPE_TO, _SHAPE_POINTS) * interval
        distances = [_distances(signals.around(lead, members, offsets)) for lead in leads]
        rows = rows[np.argsort(-sum(distances, np.zeros(len(rows))), kind="stable")]
    elif order == "early" and len(known_ms):
        rows = rows[np.argsort(_prematurity(beats.rr_ms)[rows], kind="stable")]
    first = min(number, max(len(rows) - 1, 0) // _PAGE_BEATS) * _PAGE_BEATS
    reach = max(round(_STRIP_INTERVALS * interval), 1)
    strips = [
        {
            "sample": sample,
            "traces": signals.traces(leads, sample - reach, sample + reach, _COLUMNS),
            "beats": beats.row_for_page(sample - reach, sample + reach, _COLUMNS),
        }
        for sample in beats.samples[rows[first : first + _PAGE_BEATS]].tolist()
    ]
    page = {"page": first // _PAGE_BEATS, "first": first, "count": len(rows)}
    return page | {"reach": reach, "strips": strips}


def _distances(shapes: Samples) -> Samples:
    """How far each shape is from their median, as a sum of squares, less any baseline drift."""
    shapes, ramp = np.nan_to_num(shapes), np.linspace(-1, 1, shapes.shape[1])
    shapes -= shapes.mean(axis=1, keepdims=True) + np.outer(shapes @ ramp / (ramp @ ramp), ramp)
    return np.asarray(np.square(shapes - np.median(shapes, axis=0)).sum(axis=1))


def _prematurity(rr_ms: Samples) -> Samples:
    """Each interval as a share of the median of those around it."""
    from scipy.ndimage import median_filter

    known, shares = np.isfinite(rr_ms), np.full(len(rr_ms), np.nan)
    shares[known] = rr_ms[known] / median_filter(rr_ms[known], _NEIGHBOURS, mode="mirror")
    return shares
