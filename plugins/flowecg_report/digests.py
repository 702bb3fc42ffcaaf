"""Fixed-size digests of spooled streams, so that a day's page is as small as a minute's."""

import math

import numpy as np

from flowecg import Column, Events, Samples
from flowecg_report.spool import Spool

_TIMELINE_BINS = 600
_MOST_REASONS = 8
_MOST_PAIRS = 4000
_MOST_SPECTRA = 6
_MOST_SPECTRUM_ROWS = 4000


def quality_shares(quality: Spool, word: str) -> tuple[Samples, dict[str, Samples]]:
    """Bin edges in seconds, and the share of every bin that is `word`, or not for each reason."""
    edges = np.linspace(0, quality.until, _TIMELINE_BINS + 1)
    covered: dict[str, Samples] = {word: np.zeros(len(edges))}
    for rows in quality:
        usable = rows["usable"].astype(bool)
        reasons = np.where(usable, word, rows.columns.get("reason", np.array("unusable")))
        for reason in dict.fromkeys(reasons.tolist()):
            part = rows.take(reasons == reason)
            before_edge = np.clip(edges[:, None], part["start"], part["end"]) - part["start"]
            name = reason if reason in covered or len(covered) < _MOST_REASONS else "other"
            covered[name] = covered.get(name, 0.0) + before_edge.sum(axis=1)
    width = max(edges[1], 1e-9)
    return edges / quality.empty.fs, {name: np.diff(each) / width for name, each in covered.items()}


def successive_pairs(intervals: Spool) -> tuple[Samples, Samples]:
    """Intervals and their true successors, from across the record."""
    stride = math.ceil(max(intervals.length, 1) / _MOST_PAIRS)
    previous, seen, pairs = np.nan, 0, [np.empty((2, 0))]
    for rows in intervals:
        chain = np.append(previous, rows["nn_ms" if "nn_ms" in rows else "rr_ms"])
        pairs.append(np.array([chain[:-1], chain[1:]])[:, -seen % stride :: stride].copy())
        previous, seen = chain[-1], seen + len(rows)
    joined = np.hstack(pairs)
    before, after = joined[:, np.isfinite(joined).all(axis=0)]
    return before, after


def some_spectra(spectra: Spool) -> tuple[list[Events], int]:
    """The rows of a few windows spread over the record, and the number of all windows."""
    starts = sorted({start for rows in spectra for start in np.unique(rows["start"]).tolist()})
    pieces: dict[int, list[Events]] = {
        s: [] for s in starts[:: math.ceil(len(starts) / _MOST_SPECTRA)]
    }
    for rows in spectra:
        for start, kept in pieces.items():
            if (mask := rows["start"] == start).any():
                kept.append(Events.take(rows, mask))
    windows = [Events.concat(kept) for kept in pieces.values()]
    strides = [math.ceil(len(rows) / _MOST_SPECTRUM_ROWS) for rows in windows]
    return [w.take(slice(None, None, s)) for w, s in zip(windows, strides, strict=True)], len(
        starts
    )


def has_values(column: Column) -> bool:
    return bool((column != "").any() if column.dtype.kind in "OU" else np.isfinite(column).any())
