"""Seconds of ECG with added noise, and whether that noise hides the QRS complexes."""

import numpy as np
from numpy.random import Generator

from flowecg import Column, Samples
from flowecg_quality.seconds import FRAMES, Seconds, describe
from flowecg_quality.verdict import MOST_MISSING
from training.detector.augment import MADE_FS, RATES_HZ
from training.detector.timing import draw_tempo, retime
from training.fitting import Examples
from training.readable.records import Stretch
from training.signals.noise import bursts, make_heartless, make_hum, make_noise
from training.signals.strips import draw_key, log_uniform
from training.signals.synthetic import make_ecg

SOURCES = {"holter": 0.2, "bedside": 0.22, "episodes": 0.32, "alarms": 0.1, "made": 0.16}
HEARTLESS_SHARE, ARTEFACT_SHARE = 0.04, 0.2
QUICK_SHARE = 0.3
"""Of the ordinary records, these may be played as fast as a child's or an animal's."""
DURATION_S = 24
HEAVY_SHARE = 0.55
"""Noise is heavy if in a quarter of a second's frames it has this share of the QRS's slope."""
_RANK = 3 * FRAMES // 4


def draw_examples(
    rng: Generator, stretches: dict[str, list[Stretch]], noises: list[Samples]
) -> Examples:
    fs = draw_key(rng, RATES_HZ)
    if rng.random() < HEARTLESS_SHARE:
        seconds = _describe(make_heartless(rng, noises, DURATION_S, fs).values, fs)
        return _examples(seconds, np.ones(DURATION_S))
    if rng.random() < ARTEFACT_SHARE:
        values, is_known = _cut(rng, _draw(rng, stretches["artefacts"]), fs)
        seconds = _describe(values, fs)
        # A swing that is as slow as wander hides nothing.
        is_known &= seconds.slopes[:, _RANK] > HEAVY_SHARE * np.median(seconds.slopes[:, -1])
        return _examples(seconds, np.where(is_known, 1, np.nan))
    source = draw_key(rng, SOURCES)
    if source == "made":
        ecg, is_known = _made(rng, fs), np.full(DURATION_S, True)
    else:
        is_quick = source in ("holter", "bedside") and rng.random() < QUICK_SHARE
        ecg, is_known = _cut(rng, _draw(rng, stretches[source]), fs, 2.6 if is_quick else 1.3)
    peaks = _describe(ecg, fs).slopes[:, -1]
    qrs_slope, time_s = np.quantile(peaks, 0.6), np.arange(len(ecg)) / fs
    noise = np.zeros(len(ecg))
    for _ in range(rng.choice(3, p=[0.4, 0.45, 0.15])):
        size = qrs_slope * log_uniform(rng, 0.5, 8 if rng.random() < 0.8 else 60)
        gain = bursts(rng, time_s)
        if rng.random() < 0.3:  # Short bursts that begin and end at once.
            gain = (rng.random(4 * DURATION_S) < 0.25)[(time_s / rng.uniform(0.3, 2)).astype(int)]
        noise += size * gain * make_noise(rng, noises, len(ecg), fs)
    hum = qrs_slope * log_uniform(rng, 0.03, 2) * make_hum(rng, time_s) * (rng.random() < 0.08)
    values = _record(rng, ecg, ecg + noise + hum, qrs_slope)

    # What the recorder cuts off counts as noise does.
    at_rail = (values == np.nanmax(values)) | (values == np.nanmin(values))
    hidden = np.bincount(time_s.astype(int), at_rail & (np.abs(noise) > qrs_slope)) / fs
    noise_slopes = _describe(noise, fs).slopes[:, _RANK]
    ratio = np.maximum(noise_slopes / (HEAVY_SHARE * np.maximum(peaks, qrs_slope)), 4 * hidden)
    targets = 1 - 1 / (1 + np.minimum(ratio, 10) ** 6)
    return _examples(_describe(values, fs), np.where(is_known | (targets > 0.9), targets, np.nan))


def _draw(rng: Generator, stretches: list[Stretch]) -> Stretch:
    return stretches[rng.integers(len(stretches))]


def _describe(values: Samples, fs: float) -> Seconds:
    return describe(values, 0, fs, 0, DURATION_S)


def _examples(seconds: Seconds, targets: Samples) -> Examples:
    is_judged = np.isfinite(targets) & ~seconds.is_flat & (seconds.missing <= MOST_MISSING)
    kept = is_judged[seconds.doubted]
    return Examples(seconds.features[kept], targets[seconds.doubted][kept].astype(np.float32))


def _made(rng: Generator, fs: float) -> Samples:
    tempo, speed = draw_tempo(rng, QUICK_SHARE)
    strip = make_ecg(rng, DURATION_S * max(speed, 1.25), MADE_FS)
    retime(rng, strip, tempo, speed, fs)
    return np.resize(strip.values, int(DURATION_S * fs))


def _cut(
    rng: Generator, stretch: Stretch, fs: float, fastest: float = 1.3
) -> tuple[Samples, Column]:
    """A piece that is played faster or slower, and which of its seconds lie in the stretch."""
    speed = log_uniform(rng, 0.8, fastest)
    latest_s = len(stretch.lead) / stretch.fs - speed * DURATION_S
    start_s = np.clip(rng.uniform(stretch.start_s, stretch.end_s) - DURATION_S / 2, 0, latest_s)
    piece = stretch.lead[int(start_s * stretch.fs) :][: int(speed * DURATION_S * stretch.fs)]
    at = np.arange(int(DURATION_S * fs)) * (speed * stretch.fs / fs)
    begins_s = start_s + speed * np.arange(DURATION_S)
    is_known = (begins_s + speed / 4 >= stretch.start_s) & (
        begins_s + speed * 0.75 <= stretch.end_s
    )
    return np.interp(at, np.arange(len(piece)), piece), is_known


def _record(rng: Generator, ecg: Samples, values: Samples, qrs_slope: float) -> Samples:
    """At times with rails, coarse steps or a gap."""
    if rng.random() < 0.3 and np.isfinite(ecg).any():
        low, high = np.nanquantile(ecg, [0.02, 0.98])
        below, above = (high - low) * rng.exponential(1.0, 2) ** 2
        values = values.clip(low - below, high + above)
    if rng.random() < 0.15:
        step = qrs_slope * log_uniform(rng, 0.01, 0.15)
        values = np.round(values / step) * step
    if rng.random() < 0.06:
        values[rng.integers(len(values)) :][: int(len(values) * rng.random() ** 3)] = np.nan
    return values
