"""Made ECGs with the rhythms and shapes that the databases have too little of."""

import numpy as np
from numpy.random import Generator

from flowecg import Samples
from training.signals.strips import Strip, log_uniform, sign

RHYTHMS = ("sinus", "fibrillation", "bigeminy", "ectopic", "run", "dropped", "block", "change")
SHARES = (0.21, 0.08, 0.1, 0.06, 0.08, 0.18, 0.11, 0.18)


def make_ecg(rng: Generator, duration_s: float, fs: float) -> Strip:
    """A sum of Gaussian waves, with a QRS complex of about 1."""
    rhythm = str(rng.choice(RHYTHMS, p=SHARES))
    rr_s = log_uniform(rng, 0.21, 2.2) if rhythm == "sinus" else log_uniform(rng, 0.5, 1.3)
    rr_s = log_uniform(rng, 0.25, 1.5) if rhythm == "change" else rr_s
    rr_s = rng.uniform(1.3, 2.4) if rhythm == "block" else rr_s
    intervals_s, is_other = _intervals(rng, rhythm, rr_s, int(duration_s / 0.18) + 25)
    times_s = intervals_s.cumsum() - rng.uniform(0.2, 1.2) * intervals_s[0]
    count = int(times_s.searchsorted(duration_s + 0.5))
    times_s, is_other, intervals_s = times_s[:count], is_other[:count], intervals_s[:count]
    strip = Strip(np.zeros(int(duration_s * fs)), fs, times_s)

    p_size = sign(rng, 0.85) * log_uniform(rng, 0.04, 0.5) * (rng.random() < 0.8)
    p_width_s, scale = rng.uniform(0.018, 0.032), min(np.sqrt(rr_s), 1.0)
    if rhythm == "fibrillation":
        waves_s = np.arange(0, duration_s, rng.uniform(0.15, 0.28))
        waves_s += rng.normal(0, rng.uniform(0, 0.03), len(waves_s))
        strip.add_waves(waves_s, 0.7 * p_size, rng.uniform(0.025, 0.05))
    elif rhythm == "block":
        strip.add_waves(np.arange(rng.random(), duration_s, rng.uniform(0.5, 1)), p_size, p_width_s)
    else:
        before_s = rng.uniform(0.12, 0.26) * scale
        strip.add_waves(times_s[~is_other] - before_s, p_size, p_width_s * scale**0.5)
    is_kept = np.ones(count, bool)
    if rhythm == "dropped":  # Second-degree block, or a standstill with P waves.
        is_kept = np.arange(count) % rng.integers(2, 7) != 0
        if rng.random() < 0.5:
            start_s = rng.uniform(3, 15)
            is_kept = (times_s < start_s) | (times_s > start_s + log_uniform(rng, 3, 60))
    usual, other = is_kept & ~is_other, is_kept & is_other
    _add_complexes(rng, strip, times_s[usual], rr_s, 1.0, is_wide=rng.random() < 0.3 < rr_s)
    if other.any():
        size = log_uniform(rng, 0.6, 2.5)
        size *= log_uniform(rng, 2, 7) if rhythm == "bigeminy" and rng.random() < 0.4 else 1
        other_rr_s = float(np.median(intervals_s[other]))
        _add_complexes(rng, strip, times_s[other], other_rr_s, size, rng.random() < 0.8)
    strip.values += rng.normal(0, log_uniform(rng, 0.001, 0.03), len(strip.values))
    strip.beats_s = times_s[is_kept & (times_s > 0) & (times_s < duration_s)]
    return strip


def _intervals(rng: Generator, rhythm: str, rr_s: float, count: int) -> tuple[Samples, np.ndarray]:
    """The interval before each beat, and which beats have the second shape."""
    number = np.arange(count)
    intervals_s = rr_s * (1 + rng.uniform(0, 0.08) * np.sin(number * rng.uniform(0.5, 1.6)))
    is_other = np.zeros(count, bool)
    if rhythm == "fibrillation":
        intervals_s = 0.26 + (rr_s - 0.3) * rng.gamma(4, 0.2, count)
    elif rhythm in ("bigeminy", "ectopic"):
        is_other = number % 2 == 1 if rhythm == "bigeminy" else rng.random(count) < 0.2
        early = max(rng.uniform(0.45, 0.85), 0.32 / rr_s)
        intervals_s[np.roll(is_other, 1)] *= 2 - early
        intervals_s[is_other] = early * rr_s
    elif rhythm in ("run", "change"):
        first = rng.integers(3, 25)
        is_other[first : first + rng.integers(3, 60) if rhythm == "run" else count] = True
        intervals_s[is_other] *= log_uniform(rng, 0.24, 0.5 if rhythm == "run" else 2.3) / rr_s
        if rhythm == "change" and rng.random() < 0.5:
            is_other = ~is_other
    if rng.random() < 0.15:
        intervals_s[rng.integers(2, 25)] += log_uniform(rng, 1, 15)
    return intervals_s, is_other


def _add_complexes(
    rng: Generator, strip: Strip, times_s: Samples, rr_s: float, size: float, is_wide: bool
) -> None:
    sizes = size * (1 + rng.uniform(0, 0.2) * np.sin(times_s * rng.uniform(1, 2.5)))
    if rng.random() < (0.35 if is_wide else 0.18):  # A lead with one deflection and no T wave.
        width_s = rng.uniform(0.014, 0.032) if is_wide else rng.uniform(0.005, 0.014)
        strip.add_waves(times_s, sizes * sign(rng, 0.5 if is_wide else 0.7), width_s)
        return
    has_t = rng.random() < 0.85
    if is_wide:
        sizes *= sign(rng)
        width_s = min(rng.uniform(0.015, 0.036), 0.1 * rr_s)
        strip.add_waves(times_s, sizes, width_s)
        notch_s = rng.uniform(-0.06, 0.06)
        strip.add_waves(
            times_s + notch_s, sizes * rng.uniform(-0.7, 0.7) ** 3, rng.uniform(0.01, 0.02)
        )
        t_size = -rng.uniform(0.1, 0.7) * sign(rng, 0.8)
    else:
        width_s = rng.uniform(0.006, 0.015)
        strip.add_waves(times_s, sizes, width_s)
        strip.add_waves(times_s - 2.4 * width_s, -sizes * rng.uniform(0, 0.5) ** 2, 0.8 * width_s)
        s_size = -log_uniform(rng, 0.03, 2) * (rng.random() < 0.85)
        strip.add_waves(times_s + rng.uniform(2.2, 4) * width_s, sizes * s_size, width_s)
        t_size = sign(rng, 0.7) * log_uniform(rng, 0.08, 2)
    scale = min(np.sqrt(rr_s), 1.2)
    t_s, t_width_s = rng.uniform(0.22, 0.36) * scale, rng.uniform(0.035, 0.07) * scale
    t_sizes, t_width_s = sizes * t_size * has_t, max(t_width_s, 1.3 * width_s)
    strip.add_waves(times_s + t_s, t_sizes, t_width_s)
    if rng.random() < 0.4:  # It rises slowly, or has two phases.
        strip.add_waves(
            times_s + t_s - 1.6 * t_width_s, t_sizes * rng.uniform(-0.4, 0.4), t_width_s
        )
