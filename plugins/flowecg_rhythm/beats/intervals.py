"""What the RR intervals around a beat say about it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flowecg import Indices, Samples
from flowecg_rhythm.beats.products import Floats

PAST = 47
"""The beats before a beat whose intervals are read."""

_RECENT, _NEAR, _STEPS = 24, 8, 32
_SHORTEST_S, _LONGEST_S = 0.15, 4.0
_USUAL_S = 0.8
_TICKS = 4096


class Timing(NamedTuple):
    """What is known of each beat as soon as it has come."""

    on_time: Floats
    """From near 0 for a premature beat to 1."""
    late: Floats
    """A weight that rises steeply with the interval. The sinus node ends the longest ones."""
    rr: Floats
    """ln(RR / 0.8 s), or 0 if unknown."""
    rr_ratio: Floats
    """The interval against the recent mean."""
    rr_change: Floats
    """Its absolute change from the interval before."""


class Pauses(NamedTuple):
    """What each beat tells of the one before it, against the median interval before that."""

    coupling: Floats
    """The interval that the beat before ended."""
    pause: Floats
    """The interval that it began."""
    compensation: Floats
    """The mean of the two, which is 0 if the sinus rhythm went on undisturbed."""
    disturbance: Floats
    """The size of that."""


class _Recent(NamedTuple):
    """Quantiles of the intervals up to each beat: of the last few, of many, and of their steps."""

    near_median: Floats
    near_longest: Floats
    median: Floats
    high: Floats
    top: Floats
    calm_step: Floats
    usual_step: Floats


class IntervalStream:
    """Takes the intervals as they come, and gives the features of a beat a few beats later."""

    def __init__(self) -> None:
        self._log_rr = np.full(PAST, np.nan, np.float32)
        self._recent = np.full((len(_Recent._fields), 2), np.nan, np.float32)
        """A column for each waiting beat, after those of the two beats before."""

    def add(self, rr_ms: Samples) -> tuple[Timing, Pauses]:
        count = len(rr_ms)
        self._log_rr = np.concatenate([self._log_rr, _log_intervals(rr_ms)])
        log_rr = self._log_rr[-PAST - count :]
        self._recent = np.hstack([self._recent, np.array(_summarise(log_rr))])
        before = _Recent(*self._recent[:, -count - 2 : -2]).near_median
        return _timing(log_rr), _pauses(log_rr, before)

    def take(self, known_ahead: Indices) -> dict[str, Floats]:
        """Features of the oldest beats, each of which may read so many later ones."""
        count, log_rr, recent = len(known_ahead), self._log_rr, self._recent
        self._log_rr, self._recent = log_rr[count:].copy(), recent[:, count:].copy()
        places = np.arange(count)
        around = {shift: log_rr[PAST + shift : PAST + shift + count] for shift in (-2, -1, 0)}
        for shift in (1, 2):
            later = log_rr.take(places + (PAST + shift), mode="clip")
            around[shift] = np.where(known_ahead >= shift, later, np.float32(np.nan))
        ahead = recent.take(places + 2 + np.minimum(known_ahead, _NEAR), axis=1)
        return _features(around, _Recent(*recent[:, 1 : count + 1]), _Recent(*ahead))


def _log_intervals(rr_ms: Samples) -> Floats:
    """ln(RR / 0.8 s), the form in which the other functions take intervals. NaN stays."""
    return np.asarray(np.log(np.clip(rr_ms / 1000, _SHORTEST_S, _LONGEST_S) / _USUAL_S), np.float32)


def _timing(log_rr: Floats) -> Timing:
    """The timing of all but the first `PAST` beats."""
    own = log_rr[PAST:]
    differences = np.array([own, *(own - mean for mean in _recent_means(log_rr, _RECENT, 6))])
    change = np.abs(own - log_rr[PAST - 1 : -1])
    differences[np.isnan(differences)] = change[np.isnan(change)] = 0
    rr, ratio, near = differences
    on_time, late = np.clip(1 + 8 * (near + 0.03), 0.02, 1), np.exp(6 * np.clip(ratio, -0.7, 0.4))
    return Timing(on_time, late, rr, ratio, change)


def _pauses(log_rr: Floats, before: Floats) -> Pauses:
    coupling, pause = log_rr[PAST - 1 : -1], log_rr[PAST:]
    ratios = np.arcsinh(10 * (np.array([coupling, pause, _log_mean(coupling, pause)]) - before))
    ratios[np.isnan(ratios)] = 0
    return Pauses(ratios[0], ratios[1], ratios[2], np.abs(ratios[2]))


def _summarise(log_rr: Floats) -> _Recent:
    count = len(log_rr) - PAST
    return _Recent(
        *_running_quantiles(log_rr, count, _NEAR, 0.5, 1.0),
        *_running_quantiles(log_rr, count, PAST + 1, 0.5, 0.75, 0.93),
        *_running_quantiles(np.abs(np.diff(log_rr)), count, _STEPS, 0.25, 0.5),
    )


def _features(around: dict[int, Floats], before: _Recent, ahead: _Recent) -> dict[str, Floats]:
    previous, own, following = around[-1], around[0], around[1]
    scatter = ahead.usual_step + np.float32(0.01)
    compensation = _log_mean(own, following) - before.near_median
    differences = {
        **{f"rr_{shift:+d}": each - ahead.median for shift, each in around.items()},
        "rr_to_previous": own - previous,
        "rr_to_following": own - following,
        "rr_to_high": own - ahead.high,
        "rr_to_top": own - ahead.top,
        "rr_to_before": own - before.near_median,
        "rr_to_after": own - ahead.near_median,
        "rr_to_longest_before": own - before.near_longest,
        "rr_to_longest_after": own - ahead.near_longest,
        "following_to_before": following - before.near_median,
        "compensation": compensation,
    }
    compressed = np.arcsinh(10 * np.array(list(differences.values())))
    features = dict(zip(differences, compressed, strict=True))
    return features | {
        "rr": own,
        "median_rr": ahead.median,
        "following_unknown": np.isnan(following).astype(np.float32),
        "prematurity_in_steps": np.arcsinh((own - before.near_median) / scatter),
        "shortening_in_steps": np.arcsinh((own - previous) / scatter),
        "lengthening_in_steps": np.arcsinh((following - own) / scatter),
        "disturbance": np.log(np.abs(compensation) + np.float32(0.01)),
        "calm_step": np.log(25 * ahead.calm_step + np.float32(0.25)),
        "usual_step": np.log(25 * scatter),
    }


def _log_mean(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.log((np.exp(first) + np.exp(second)) / 2))


def _recent_means(log_rr: Floats, *counts: int) -> Iterator[Floats]:
    """For each beat from `PAST` on, the logarithm of the mean of the last so many intervals."""
    # Sums of whole numbers are exact, so they do not depend on where the stream was cut.
    totals = np.cumsum(np.fmax(_TICKS * np.exp(log_rr), 0).astype(np.int64))
    known = np.cumsum(log_rr == log_rr)
    for count in counts:
        total, number = (each[PAST:] - each[PAST - count : -count] for each in (totals, known))
        yield np.asarray(np.log(total / np.where(number, _TICKS * number, np.nan)), np.float32)


def _running_quantiles(values: Floats, count: int, length: int, *shares: float) -> list[Floats]:
    """For each of the last `count` values, quantiles of the `length` up to it. NaN is left out."""
    values = values[-(count + length - 1) :]
    ordered = sliding_window_view(values, length).copy()
    ordered.sort(axis=1)
    quantiles = [ordered[:, int((length - 1) * share + 0.5)].copy() for share in shares]
    if len(short := np.flatnonzero(np.isnan(ordered[:, -1]))):
        last = np.maximum(np.isnan(ordered[short]).argmax(axis=1) - 1, 0)
        for quantile, share in zip(quantiles, shares, strict=True):
            quantile[short] = ordered[short, (last * share + 0.5).astype(np.int64)]
    return quantiles
