"""The examples on which the network of P waves is fitted, on top of that of intervals."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from flowecg import Samples
from flowecg_rhythm.fibrillation import intervals, p_waves
from flowecg_rhythm.fibrillation.network import Weights, window_totals
from flowecg_rhythm.fibrillation.streaming import History
from training.fibrillation import atrial_intervals, composed, synthetic
from training.fibrillation.atrial_intervals import ALIVECOR_WEIGHTS, SHORT_BEATS, SHORT_WINDOWS
from training.fibrillation.ensemble import merged
from training.fibrillation.fit import Example, cross_entropy, fit, stacked
from training.fibrillation.records import Series, annotated_series, detected_series, read_signal
from training.fibrillation.splits import alivecor_labels, training_records

# The intervals were fitted on these records too, and so seem surer here than they will be.
_TRUST_IN_INTERVALS = 0.7
_FIBRILLATING_RECORDS = ("201", "203")
_LONG_S, _LONG_WINDOWS, _LONG_BEATS = 100, 20, 170
_MEMBERS = 3


def train(data: Path, random: Generator) -> Weights:
    labels, short = alivecor_labels(data), []
    for header in training_records(data, "alivecor"):
        label = labels[header.stem]
        series = detected_series(header, label == "A")
        for _ in range(4):
            each = _recorded(random, header, series, SHORT_WINDOWS, SHORT_BEATS)
            short.append(each._replace(weight=each.weight * ALIVECOR_WEIGHTS[label]))
    holters, long = training_records(data, "mitdb") + training_records(data, "svdb"), []
    for header in holters:
        for _ in range(100 if header.stem in _FIBRILLATING_RECORDS else 16):
            is_hard = random.random() < 0.6
            series = atrial_intervals.excerpt(random, annotated_series(header), _LONG_S, is_hard)
            long.append(_recorded(random, header, series, _LONG_WINDOWS, _LONG_BEATS))
    beats = [beat for header in holters for beat in composed.median_beats(random, header, 12)]
    days = [annotated_series(header) for header in training_records(data, "ltafdb")]
    for _ in range(2200):
        series = _rhythm(random, days)
        lead = composed.composed_lead(random, beats[random.integers(len(beats))], series)
        long.append(_example(random, lead, composed.FS, series, _LONG_WINDOWS, _LONG_BEATS))
    pools = [(stacked(short), 40, 1.0), (stacked(long), 14, 0.5)]
    options = {"widths": (20, 10, 16), "steps": 1800, "weight_decay": 0.3, "loss": _loss}
    return merged([fit(p_waves.NETWORK, random, pools, **options) for _ in range(_MEMBERS)])


def _rhythm(random: Generator, days: list[Series]) -> Series:
    """Mostly fibrillation, its onset or end, or what the intervals may take for it."""
    if random.random() < 0.3:
        return synthetic.with_fibrillation(random, synthetic.sinus_rhythm(random, _LONG_S))
    while True:
        day = days[random.integers(len(days))]
        series = atrial_intervals.excerpt(random, day, _LONG_S, random.random() < 0.6)
        if len(series.times_s) > 20:
            return Series(
                series.times_s - series.times_s[0] + 1, series.is_ventricular, series.truth
            )


def _loss(log_odds: Any, batch: Example) -> Any:
    """The P waves must add to the intervals, and also tell the rhythm by themselves."""
    evidence = p_waves.evidence(log_odds)
    together = cross_entropy(evidence + _TRUST_IN_INTERVALS * batch.prior, batch)
    return together + 0.5 * cross_entropy(evidence - 1.0, batch)


def _recorded(
    random: Generator, header: Path, series: Series, windows: int, most_beats: int
) -> Example:
    signal, fs = read_signal(header)
    first = max(round((series.times_s[0] - 1) * fs), 0) if len(series.times_s) else 0
    lead = signal[first : first + round(windows * intervals.WINDOW_S * fs)]
    lead = _with_noise(random, lead[:, random.integers(lead.shape[1])], fs)
    series = Series(series.times_s - first / fs, series.is_ventricular, series.truth)
    return _example(random, lead, fs, series, windows, most_beats)


def _example(
    random: Generator, lead: Samples, fs: float, series: Series, windows: int, most_beats: int
) -> Example:
    is_ventricular = series.is_ventricular & (random.random() < 0.7)
    series = Series(series.times_s, is_ventricular, series.truth)
    from_intervals = atrial_intervals.example(series, windows, most_beats)
    kept = atrial_intervals.kept_beats(series, windows, most_beats)
    rr_ms = 1000 * np.diff(series.times_s, prepend=np.nan)[kept]
    # Another detector may mark another point of the QRS complex.
    times_s = series.times_s[kept] + random.normal(0, 0.008) + random.normal(0, 0.002, len(kept))
    peaks = np.where(is_ventricular[kept], -1, np.rint(times_s * fs)).astype(np.int64)
    slopes, usable = p_waves.atrial_slopes(lead, fs, peaks)
    features = p_waves.p_wave_features(History(p_waves.HISTORY).prepended(slopes), rr_ms[usable])
    return from_intervals._replace(
        features=features,
        windows=from_intervals.windows[usable],
        prior=_interval_log_odds(from_intervals),
    )


def _with_noise(random: Generator, lead: Samples, fs: float) -> Samples:
    if random.random() < 0.5:
        return lead
    noise = synthetic.band_noise(random, len(lead), fs, 0.2, synthetic.log_uniform(random, 1, 60))
    return np.asarray(lead + noise * np.nanstd(lead) * synthetic.log_uniform(random, 0.03, 0.4))


def _interval_log_odds(example: Example) -> Samples:
    network = intervals.NETWORK
    totals = window_totals(network.embed(example.features), example.windows, len(example.truth))
    return np.asarray(network.log_odds(np.pad(totals, ((network.before, network.after), (0, 0)))))
