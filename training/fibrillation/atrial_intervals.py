"""The examples on which the network of intervals is fitted."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from flowecg import Samples
from flowecg_rhythm.fibrillation import intervals
from flowecg_rhythm.fibrillation.network import Weights
from flowecg_rhythm.fibrillation.streaming import History
from training.fibrillation import synthetic
from training.fibrillation.fit import Example, fit, stacked
from training.fibrillation.records import Series, annotated_series, short_records, training_headers
from training.signals.strips import log_uniform

LONG_WINDOWS, LONG_BEATS = 40, 320
SHORT_WINDOWS, SHORT_BEATS = 12, 96


def train(random: Generator, effort: float) -> Weights:
    days, ectopic, mixed = (
        [annotated_series(header) for header in training_headers(database, effort)]
        for database in ("ltafdb", "svdb", "mitdb")
    )

    def synthesised(count: float, duration_s: Sequence[float]) -> list[Series]:
        """About `count` stretches, from each source in its share."""

        def length() -> float:
            return float(random.choice(duration_s))

        def cut(records: list[Series], share: float, hard: bool = False) -> list[Series]:
            chosen = random.integers(len(records), size=math.ceil(share * count))
            return [excerpt(random, records[each], length(), hard) for each in chosen]

        healthy = [synthetic.sinus_rhythm(random, length()) for _ in range(math.ceil(0.25 * count))]
        ectopy = [synthetic.with_ectopy(random, each) for each in healthy[::4]]
        onsets = [synthetic.with_fibrillation(random, each) for each in healthy[1::6]]
        healthy += [synthetic.paced_breathing(random, length()) for _ in healthy[::4]]
        real = cut(days, 0.48) + cut(days, 0.15, hard=True) + cut(ectopic, 0.08) + cut(mixed, 0.04)
        sinus = filter(_is_smooth, cut(days, 0.15) + cut(ectopic, 0.1) + cut(mixed, 0.15))
        real += [_exaggerated(random, each) for each in sinus]
        return [disturbed(random, each) for each in real + healthy + ectopy + onsets]

    long = [example(each, LONG_WINDOWS, LONG_BEATS) for each in synthesised(9000 * effort, [200])]
    short = [
        example(each, SHORT_WINDOWS, SHORT_BEATS)
        for each in synthesised(4000 * effort, [10, 10, 20, 30, 30, 60])
    ]
    for _, series, weight in short_records(effort):
        # Pieces keep the network from recognising a record.
        for duration_s in (60, 60, 30, 20):
            piece = excerpt(random, series, duration_s) if len(series.times_s) else series
            each = example(disturbed(random, piece), SHORT_WINDOWS, SHORT_BEATS)
            short.append(each._replace(weight=each.weight * weight))
    short_pool = stacked(short)
    return fit(
        intervals.NETWORK,
        random,
        [(stacked(long), 24), (short_pool._replace(weight=0.5 * short_pool.weight), 32)],
        widths=(40, 24, 32),
        steps=6000 * effort,
        weight_decay=0.05,
    )


def excerpt(random: Generator, series: Series, duration_s: float, hard: bool = False) -> Series:
    """A random stretch. A `hard` one holds a change of rhythm, or uneven intervals without AF."""
    middle = random.integers(len(series.times_s))
    if hard:
        places = random.integers(2, len(series.times_s), size=400)
        if random.random() < 0.4:
            is_hard = np.abs(series.truth[places] - series.truth[places - 60]) == 1
        else:
            later, earlier = (
                series.times_s[places - k] - series.times_s[places - k - 1] for k in (0, 1)
            )
            is_hard = (series.truth[places] == 0) & (np.abs(later - earlier) > 0.15 * later)
        middle = places[is_hard.argmax()]
    start_s = series.times_s[middle] - random.uniform(0.2, 0.8) * duration_s
    start_s = np.clip(start_s, series.times_s[0], max(series.times_s[-1] - duration_s, 0))
    part = slice(*np.searchsorted(series.times_s, (start_s, start_s + duration_s)))
    return Series(series.times_s[part], series.is_ventricular[part], series.truth[part])


def _is_smooth(series: Series) -> bool:
    """Whether it is a sinus rhythm that varies by more than the error of its marks."""
    log_rr = np.log(np.diff(series.times_s))
    if len(log_rr) < 20 or series.truth.any() or np.abs(np.diff(log_rr)).max() > 0.25:
        return False
    return bool(log_rr.std() > 0.02 and np.corrcoef(log_rr[1:], log_rr[:-1])[0, 1] > 0.35)


def _exaggerated(random: Generator, series: Series) -> Series:
    """The patients are old. A young sleeper's rhythm is slower, and varies far more."""
    log_rr = np.log(np.diff(series.times_s))
    gain = min(random.uniform(0.06, 0.17) / log_rr.std(), 4)
    rr_s = random.uniform(0.75, 1.25) * np.exp(gain * (log_rr - log_rr.mean()))
    return Series(np.append(0, rr_s.cumsum()), series.is_ventricular, series.truth)


def disturbed(random: Generator, series: Series) -> Series:
    """The series as another device and detector might give it, often without beat labels."""
    count = len(series.times_s)
    if count < 3:
        return series
    times_s = (series.times_s - series.times_s[0]) * np.exp(random.normal(0, 0.08))
    times_s = times_s + random.uniform(0, 1) + random.normal(0, random.uniform(0, 0.004), count)
    is_ventricular = series.is_ventricular & (random.random(count) < 0.9)
    is_ventricular |= random.random(count) < random.choice([0, 0, 0.01, 0.04])
    is_ventricular &= random.random() < 0.4
    error_rate = log_uniform(random, 0.003, 0.08) if random.random() < 0.25 else 0.0
    repeats = random.choice(3, count, p=[error_rate / 2, 1 - error_rate, error_rate / 2])
    kept = np.repeat(np.arange(count), repeats)
    is_false = np.diff(kept, prepend=-1) == 0
    following_s = np.append(np.diff(times_s), 0.8)[kept]
    times_s = times_s[kept] + is_false * following_s * random.uniform(0.25, 0.75, len(kept))
    fs = random.choice([128, 250, 1000])
    return Series(np.rint(times_s * fs) / fs, is_ventricular[kept], series.truth[kept])


def example(series: Series, windows: int, most_beats: int) -> Example:
    rr_ms = 1000 * np.diff(series.times_s, prepend=np.nan)
    kept = kept_beats(series, windows, most_beats)
    rows = np.column_stack([rr_ms, series.is_ventricular])[kept]
    features = intervals.interval_features(*History(intervals.HISTORY).prepended(rows).T)
    numbers = (series.times_s[kept] // intervals.WINDOW_S).astype(np.int64)
    truth = _mean_by_window(series.truth[kept], numbers, windows)
    weight = np.isfinite(truth) * (len(kept) >= intervals.FEWEST) * 1.0
    return Example(features, numbers, np.nan_to_num(truth), weight, np.zeros(windows))


def kept_beats(series: Series, windows: int, most_beats: int) -> np.ndarray:
    is_plausible = intervals.is_plausible(1000 * np.diff(series.times_s, prepend=np.nan))
    is_inside = (series.times_s >= 0) & (series.times_s < windows * intervals.WINDOW_S)
    return np.flatnonzero(is_plausible & is_inside)[:most_beats]


def _mean_by_window(values: Samples, numbers: np.ndarray, windows: int) -> Samples:
    with np.errstate(invalid="ignore"):
        return np.bincount(numbers, values, windows) / np.bincount(numbers, minlength=windows)
