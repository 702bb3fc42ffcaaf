"""The examples on which the network of P waves is fitted, on top of that of intervals."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from flowecg import Samples
from flowecg_rhythm.fibrillation import intervals, p_waves
from flowecg_rhythm.fibrillation.network import Weights, window_totals
from flowecg_rhythm.fibrillation.streaming import History
from training.fibrillation import atrial_intervals, composed, synthetic
from training.fibrillation.atrial_intervals import SHORT_BEATS, SHORT_WINDOWS
from training.fibrillation.fit import Example, cross_entropy, fit, stacked
from training.fibrillation.records import (
    Series,
    annotated_series,
    read_signal,
    short_records,
    training_headers,
)
from training.signals.noise import band_noise
from training.signals.strips import log_uniform

# The intervals were fitted on these records too, and so seem surer here than they will be.
_TRUST_IN_INTERVALS = 0.8
# The copies of a short record and their weight, without and with fibrillation. That is rarer in
# use than among these records.
_COPIES = {False: (3, 1.6), True: (6, 0.5)}
_SHORT, _LONG = (SHORT_WINDOWS, SHORT_BEATS), (12, 110)
_LONG_S = _LONG[0] * intervals.WINDOW_S


def train(random: Generator, effort: float, from_intervals: Weights) -> Weights:
    short, long = [], []
    for header, series, weight in short_records(effort):
        copies, share = _COPIES[1 in series.truth]
        for _ in range(copies):
            each = _example(random, *_recorded(random, header, series), _SHORT, from_intervals)
            short.append(each._replace(weight=each.weight * weight * share))
    holters = training_headers("mitdb", effort) + training_headers("svdb", effort)
    for header in holters:
        whole = annotated_series(header)
        for _ in range(100 if 1 in whole.truth else 30):
            series = atrial_intervals.excerpt(random, whole, _LONG_S, random.random() < 0.7)
            long.append(_example(random, *_recorded(random, header, series), _LONG, from_intervals))
    beats = [beat for header in holters for beat in composed.median_beats(random, header, 12)]
    days = [annotated_series(header) for header in training_headers("ltafdb", effort)]
    for _ in range(math.ceil(2500 * effort)):
        series = _rhythm(random, days)
        lead = composed.composed_lead(random, beats[random.integers(len(beats))], series)
        long.append(_example(random, lead, composed.FS, series, _LONG, from_intervals))
    long_pool = stacked(long)
    return fit(
        p_waves.NETWORK,
        random,
        [(stacked(short), 48), (long_pool._replace(weight=0.5 * long_pool.weight), 16)],
        widths=(20, 10, 16),
        steps=1500 * effort,
        weight_decay=0.3,
        members=3,
        loss=_loss,
    )


def _rhythm(random: Generator, days: list[Series]) -> Series:
    """Mostly fibrillation, its onset or end, or what the intervals may take for it."""
    if random.random() < 0.3:
        return synthetic.with_fibrillation(random, synthetic.sinus_rhythm(random, _LONG_S))
    while True:
        day = days[random.integers(len(days))]
        series = atrial_intervals.excerpt(random, day, _LONG_S, random.random() < 0.6)
        if len(series.times_s) > 20:
            return replace(series, times_s=series.times_s - series.times_s[0] + 1)


def _loss(log_odds: Any, batch: Example) -> Any:
    """The P waves must add to the intervals, and also tell the rhythm by themselves."""
    evidence = p_waves.evidence(log_odds)
    together = cross_entropy(evidence + _TRUST_IN_INTERVALS * batch.prior, batch)
    return together + 0.5 * cross_entropy(evidence - 1.0, batch)


def _recorded(random: Generator, header: Path, series: Series) -> tuple[Samples, float, Series]:
    """Any lead from just before the beats on, often with noise; its rate; and the beats in it."""
    signal, fs = read_signal(header)
    first = max(round((series.times_s[0] - 1) * fs), 0) if len(series.times_s) else 0
    lead = signal[first : first + round(_LONG_S * fs), random.integers(signal.shape[1])].copy()
    if random.random() < 0.5:
        noise = band_noise(random, len(lead), fs, 0.2, log_uniform(random, 1, 60))
        lead += noise * np.nanstd(lead) * log_uniform(random, 0.03, 0.4)
    return lead, fs, replace(series, times_s=series.times_s - first / fs)


def _example(
    random: Generator,
    lead: Samples,
    fs: float,
    series: Series,
    size: tuple[int, int],
    from_intervals: Weights,
) -> Example:
    series = replace(series, is_ventricular=series.is_ventricular & (random.random() < 0.7))
    example, kept = (
        atrial_intervals.example(series, *size),
        atrial_intervals.kept_beats(series, *size),
    )
    rr_ms = 1000 * np.diff(series.times_s, prepend=np.nan)[kept]
    # Another detector may mark another point of the QRS complex.
    times_s = series.times_s[kept] + random.normal(0, 0.008) + random.normal(0, 0.002, len(kept))
    peaks = np.where(series.is_ventricular[kept], -1, np.rint(times_s * fs)).astype(np.int64)
    rows, usable = p_waves.beat_rows(lead, fs, peaks, rr_ms)
    network = intervals.NETWORK
    totals = window_totals(
        network.embed(example.features, from_intervals), example.windows, size[0]
    )
    margins = ((network.before, network.after), (0, 0))
    return example._replace(
        features=p_waves.p_wave_features(History(p_waves.HISTORY).prepended(rows)),
        windows=example.windows[usable],
        prior=network.log_odds(np.pad(totals, margins), from_intervals),
    )
