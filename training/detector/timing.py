"""Cuts a strip from a record, and plays it at another time scale and heart rate."""

import numpy as np
from numpy.random import Generator

from flowecg import Samples
from training.detector.records import Labelled
from training.signals.playback import play_at
from training.signals.strips import Strip, log_uniform, sign

SHORTEST_INTERVAL_S = 0.195
LOOPED_BELOW_S = 12.0
STANDSTILL_S = 3.0
QUICK_TEMPO = 1.4
"""Waves played this much faster are a child's or an animal's."""


def cut(rng: Generator, record: Labelled, duration_s: float) -> Strip:
    """A piece of one lead around a beat, more often an irregular one."""
    beats_s, fs = record.reference.samples / record.fs, record.fs
    if len(record.signal) < LOOPED_BELOW_S * fs:
        return _looped(rng, _draw_lead(rng, record.signal), fs, beats_s, duration_s)
    chosen = rng.integers(len(beats_s))
    if len(beats_s) > 100 and rng.random() < 0.4:
        tried = rng.integers(1, len(beats_s) - 1, 20)
        unevenness_s = np.abs(2 * beats_s[tried] - beats_s[tried - 1] - beats_s[tried + 1])
        chosen = tried[unevenness_s.argmax()]
    length = min(int(duration_s * fs), len(record.signal))
    first = int(
        min(max(beats_s[chosen] * fs - rng.random() * length, 0), len(record.signal) - length)
    )
    beats_s -= first / fs
    return Strip(
        _draw_lead(rng, record.signal[first : first + length]),
        fs,
        beats_s[(beats_s >= 0) & (beats_s < length / fs)],
        (record.reference.excluded.astype(float) - first) / fs,
        0.14 if record.database in ("icu", "cudb") else 0.1,
        unscored_is_fibrillation=record.database in ("mitdb", "cudb"),
    )


def _draw_lead(rng: Generator, signal: Samples) -> Samples:
    """A lead or a blend of two. A Holter's second lead may not show every beat, so it is rarer."""
    leads = signal.shape[1]
    main = rng.integers(leads) if leads > 2 else int(leads == 2 and rng.random() < 0.28)
    if leads == 1 or rng.random() < 0.65:
        return signal[:, main].astype(float)
    other = (main + rng.integers(1, leads)) % leads
    return np.asarray(signal[:, main] + sign(rng) * rng.random() * signal[:, other], float)


def _looped(rng: Generator, lead: Samples, fs: float, beats_s: Samples, duration_s: float) -> Strip:
    """The whole cycles of a resting ECG, repeated."""
    start, end = (int(fs * (0.4 * beats_s[at] + 0.6 * beats_s[at + 1])) for at in (0, -2))
    cycles = lead[start:end] - np.linspace(lead[start], lead[end], end - start)
    skipped, count = rng.integers(len(cycles)), int(duration_s * fs)
    repeats = np.arange((skipped + count) // len(cycles) + 1)
    beats_s = (beats_s[1:-1] + (repeats[:, None] * len(cycles) - start - skipped) / fs).ravel()
    values = np.tile(cycles, len(repeats))[skipped : skipped + count]
    return Strip(values, fs, beats_s[(beats_s >= 0) & (beats_s < duration_s)])


def draw_tempo(rng: Generator, quick_share: float) -> tuple[float, float]:
    """How many times faster the waves are played, and the rhythm.

    A child's waves and rhythm are both quick. A dog's waves are as quick, at an adult's rate.
    """
    if rng.random() >= quick_share:
        tempo = 1.0 if rng.random() < 0.4 else log_uniform(rng, 0.68, QUICK_TEMPO)
        return tempo, tempo
    tempo = log_uniform(rng, QUICK_TEMPO, 3.0)
    return tempo, tempo if rng.random() < 0.45 else log_uniform(rng, 0.9, 1.35 * tempo)


def retime(rng: Generator, strip: Strip, tempo: float, speed: float, fs: float) -> float:
    """Play the strip at `fs`. Gives its tempo, which is less if the beats would come too close."""
    intervals_s = np.diff(strip.beats_s)
    if len(intervals_s) < 2 or intervals_s.max() > STANDSTILL_S:
        tempo = speed = min(tempo, 1.25)  # Narrow P waves alone could not be told from beats.
    shortest_s = np.sort(intervals_s)[len(intervals_s) // 10] if len(intervals_s) else 0.3
    fastest = max(shortest_s / SHORTEST_INTERVAL_S, 1.0)
    if tempo == speed:
        tempo = min(tempo, fastest)
        old_s = np.array([0, strip.duration_s])
        new_s = old_s / tempo
    else:
        old_s, new_s = _knots(rng, strip, tempo, min(speed, fastest))
    positions = np.interp(np.arange(int(new_s[-1] * fs)), new_s * fs, old_s * strip.fs)
    strip.values, strip.fs = play_at(strip.values, positions, tempo * strip.fs / fs), fs
    strip.beats_s = np.interp(strip.beats_s, old_s, new_s)
    spans_s = strip.unscored_s[(strip.unscored_s[:, 1] > 0) & (strip.unscored_s[:, 0] < old_s[-1])]
    strip.unscored_s = np.interp(spans_s, old_s, new_s)
    return tempo


def _knots(rng: Generator, strip: Strip, tempo: float, speed: float) -> tuple[Samples, Samples]:
    """Old and new times. QRS, T and P each get a tempo, and the diastole makes up the interval."""
    rr_s = np.diff(strip.beats_s, prepend=0, append=strip.duration_s).clip(0)
    qrs_s = np.minimum(0.07, 0.15 * rr_s)
    t_s = np.minimum(0.45 * np.sqrt(rr_s), 0.62 * rr_s) - qrs_s
    p_s = np.minimum(0.24, 0.3 * rr_s) - qrs_s
    old_s = np.column_stack([qrs_s, t_s, rr_s - t_s - p_s - 2 * qrs_s, p_s, qrs_s])
    qrs, t, p = (tempo * log_uniform(rng, 0.72, 1.2) for _ in range(3))
    new_s = old_s / [qrs, t, np.inf, p, qrs]
    # Sinus arrhythmia, which in a resting dog can double the interval within a breath.
    depth = rng.uniform(0, 0.5) * min(strip.interval_s / speed / 0.6, 1) ** 2 * (rng.random() < 0.5)
    breaths = np.cumsum(rng.uniform(0.7, 1.8) + rng.normal(0, 0.3, len(rr_s)))
    wanted_s = rr_s / speed * np.exp(depth * np.sin(breaths))
    wanted_s[1:-1] = np.maximum(wanted_s[1:-1], SHORTEST_INTERVAL_S)
    new_s[:, 2] = np.maximum(wanted_s - new_s.sum(axis=1), old_s[:, 2] / (2 * tempo))
    return np.append(0, old_s.cumsum()), np.append(0, new_s.cumsum())
