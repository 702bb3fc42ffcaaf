"""Draws training strips: records and made ECG, changed in time scale, shape and noise."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from flowecg import Samples
from training.detector.records import Labelled
from training.detector.timing import QUICK_TEMPO, cut, draw_tempo, retime
from training.signals.noise import bursts, make_heartless, make_hum, make_noise, replay
from training.signals.playback import low_pass
from training.signals.strips import Strip, draw_key, log_uniform, sign
from training.signals.synthetic import make_ecg

SOURCES = {
    "mitdb": 0.21,
    "svdb": 0.09,
    "healthy": 0.01,
    "icu": 0.15,
    "tele": 0.09,
    "cudb": 0.06,
    "ludb": 0.04,
    "chapman": 0.05,
    "ptbxl100": 0.02,
    "alivecor": 0.03,
    "made": 0.18,
    "heartless": 0.06,
    "sine": 0.01,
}
RATES_HZ = {250.0: 0.6, 360.0: 0.2, 128.0: 0.1, 200.0: 0.04, 100.0: 0.03, 75.0: 0.02, 50.0: 0.01}
MADE_FS = 360.0
QUICK_SHARE = 0.33
CLEAN_WEIGHT = 2.5
"""Else the doubtful candidates of noisy strips would drown the rare shapes of clean ones."""


def draw_strip(rng: Generator, records: dict[str, list[Labelled]], noises: list[Samples]) -> Strip:
    source, fs = draw_key(rng, SOURCES), draw_key(rng, RATES_HZ)
    duration_s = rng.uniform(15, 45) if rng.random() < 0.8 else rng.uniform(2.5, 8)
    if source == "heartless":
        return make_heartless(rng, noises, duration_s, fs)
    if source == "sine":
        return _sine(rng, duration_s, fs)
    # Played fast, the pacing artefacts and late labels of bedside records would mislead.
    tempo, speed = draw_tempo(rng, 0.0 if source in ("icu", "cudb") else QUICK_SHARE)
    if tempo > QUICK_TEMPO:
        fs, duration_s = max(fs, 128.0), max(duration_s / speed**0.5, 2.5)
    if source == "made":
        strip = make_ecg(rng, duration_s * speed, MADE_FS)
    else:
        strip = cut(rng, records[source][rng.integers(len(records[source]))], duration_s * speed)
    tempo = retime(rng, strip, tempo, speed, fs)
    if len(strip.beats_s) > 2:
        _normalise(strip)
        _vary_shape(rng, strip, tempo, is_made=source == "made")
        _add_noise(rng, strip, noises, source in ("tele", "cudb", "icu"))
    return strip


def _sine(rng: Generator, duration_s: float, fs: float) -> Strip:
    phases = 2 * np.pi * log_uniform(rng, 0.5, 45) * np.arange(rng.random(), duration_s, 1 / fs)
    noise = rng.normal(0, log_uniform(rng, 1e-5, 0.05), len(phases))
    return Strip(np.sin(phases) + noise, fs, np.empty(0))


def _vary_shape(rng: Generator, strip: Strip, tempo: float, is_made: bool) -> None:
    is_quick = tempo > QUICK_TEMPO
    if not is_quick and rng.random() < (0.06 if is_made else 0.13):
        _pace(rng, strip)
    if rng.random() < 0.14:
        _vary_gain(rng, strip)
    if not is_made and rng.random() < (0.4 if is_quick else 0.08):
        _add_t_waves(rng, strip, tempo)
    if not is_made and rng.random() < (0.25 if is_quick else 0.05):
        _add_p_waves(rng, strip, tempo)
    if rng.random() < 0.15:
        _filter(rng, strip)


def _add_noise(rng: Generator, strip: Strip, noises: list[Samples], is_noisy: bool) -> None:
    if rng.random() < 0.12:
        _hold_in_hands(rng, strip, noises, 0.4 if is_noisy else 1.0)
    else:
        count = rng.choice(3, p=[0.6, 0.33, 0.07] if is_noisy else [0.35, 0.5, 0.15])
        strip.weight = 1.0 if count or is_noisy else CLEAN_WEIGHT
        for _ in range(count):
            noise = make_noise(rng, noises, len(strip.values), strip.fs)
            strip.values += log_uniform(rng, 0.3, 4) * bursts(rng, strip.time_s) * noise
        if rng.random() < 0.28:
            _add_fault(rng, strip, noises)


def _hold_in_hands(rng: Generator, strip: Strip, noises: list[Samples], loudness: float) -> None:
    """Dry electrodes: steady muscle noise, hum, wander, and artefacts that dwarf the beats."""
    time_s, fs = strip.time_s, strip.fs
    muscle = rng.normal(size=len(time_s))
    if rng.random() < 0.7:
        muscle = low_pass(
            muscle - low_pass(muscle, rng.uniform(5, 30), fs), rng.uniform(20, 90), fs
        )
    knots_s = np.arange(0, strip.duration_s + 2, log_uniform(rng, 0.15, 2))
    muscle *= np.exp(np.interp(time_s, knots_s, rng.normal(0, 0.3 * rng.random(), len(knots_s))))
    wander = replay(rng, noises[rng.integers(3, 5)], len(time_s), fs)
    strip.values += loudness * log_uniform(rng, 0.04, 0.35) * muscle / muscle.std()
    strip.values += log_uniform(rng, 0.1, 2) * wander / wander.std()
    if rng.random() < 0.3:
        strip.values += log_uniform(rng, 0.1, 2) * make_hum(rng, time_s)
    for number in range(rng.integers(3)):
        start_s = rng.uniform(0, strip.duration_s) if number or rng.random() < 0.4 else 0.0
        end_s = start_s + log_uniform(rng, 0.3, 5)
        rail = log_uniform(rng, 4, 60)
        swings = make_noise(rng, noises, len(time_s), fs) * (time_s > start_s) * (time_s < end_s)
        swings = np.clip(rail * log_uniform(rng, 0.5, 10) * swings, -rail, rail)
        recovery = np.exp(-np.abs(time_s - end_s) / log_uniform(rng, 0.1, 2)) * (time_s >= end_s)
        strip.values += swings + rail * rng.uniform(-1, 1) * recovery
        strip.remove_beats(start_s, end_s)


def _normalise(strip: Strip) -> None:
    """Scale the median QRS complex to 1."""
    reach = round(0.07 * strip.fs)
    at = (strip.beats_s[:, None] * strip.fs).astype(np.int64) + np.arange(-reach, reach + 1)
    size = np.median(np.nan_to_num(np.ptp(strip.values.take(at, mode="clip"), axis=1)))
    strip.values = (strip.values - np.nan_to_num(strip.values[0])) / (size or 1.0)


def _pace(rng: Generator, strip: Strip) -> None:
    """Add atrial or ventricular pacing artefacts, or both, as filters of any width leave them."""
    draw, scale = rng.random(), min(strip.interval_s / 0.7, 1.0)
    if scale < 0.6:
        return
    leads_s = [rng.uniform(0.13, 0.3) * scale] * (draw < 0.75)
    leads_s += [rng.uniform(0.03, 0.09)] * (draw > 0.5)
    is_paced = rng.random(len(strip.beats_s)) < rng.choice([1, 1, 0.6])
    width_s, swing = log_uniform(rng, 0.001, 0.0048), rng.uniform(0, 1) * (rng.random() < 0.6)
    for lead_s in leads_s:
        times_s = strip.beats_s[is_paced] - lead_s
        sizes = sign(rng) * log_uniform(rng, 0.4, 6 if rng.random() < 0.88 else 20)
        each = sizes * np.exp(rng.normal(0, rng.uniform(0, 0.3), len(times_s)))
        strip.add_waves(times_s, each, width_s)
        strip.add_waves(times_s + 2.5 * width_s, -swing * each, width_s * rng.uniform(1, 1.5))
        strip.add_waves(times_s - 2.5 * width_s, -swing * each * rng.uniform(0, 0.5), width_s)
        strip.add_waves(times_s + 0.03, -each * rng.uniform(0, 0.3) ** 2, 0.025)


def _vary_gain(rng: Generator, strip: Strip) -> None:
    """Let the beats alternate in height, vary at random, or change size at once."""
    number, draw = np.arange(len(strip.beats_s)), rng.random()
    if draw < 0.4:
        gains = np.where(number % rng.choice([2, 2, 3]) == 0, log_uniform(rng, 0.2, 0.8), 1.0)
    elif draw < 0.7:
        gains = np.exp(rng.normal(0, rng.uniform(0.1, 0.45), len(number)))
    else:
        step = log_uniform(rng, 0.1, 10) ** rng.choice([1, 1, 2])
        gains = np.where(number > rng.integers(len(number)), step, 1.0)
    filled = np.nan_to_num(strip.values)
    baseline = uniform_filter1d(filled, int(strip.fs))
    held_s = strip.beats_s + 0.5 * np.diff(strip.beats_s, append=strip.duration_s + 1)
    ramp_s = 0.001 if draw > 0.9 else 0.1
    knots_s = np.column_stack([strip.beats_s - 0.1, np.maximum(held_s, strip.beats_s)]).ravel()
    knots_s[2::2] = np.minimum(knots_s[2::2], knots_s[1:-1:2] + ramp_s)
    gain = np.interp(strip.time_s, np.maximum.accumulate(knots_s), np.repeat(gains, 2))
    strip.values = baseline + (strip.values - baseline) * gain


def _add_t_waves(rng: Generator, strip: Strip, tempo: float) -> None:
    """Tall ones of either sign, which may rise slowly or have two phases."""
    scale = min(np.sqrt(strip.interval_s * tempo), 1.1) / tempo
    times_s = strip.beats_s + rng.uniform(0.22, 0.36) * scale
    size = sign(rng) * log_uniform(rng, 0.25, 1.7)
    width_s = max(rng.uniform(0.026, 0.06) * scale, 0.014)
    strip.add_waves(times_s, size, width_s)
    strip.add_waves(times_s - 1.7 * width_s, size * rng.uniform(-0.5, 0.5), 1.4 * width_s)


def _add_p_waves(rng: Generator, strip: Strip, tempo: float) -> None:
    """Tall ones before each beat, or at their own rate."""
    scale = min(np.sqrt(strip.interval_s * tempo), 1.1) / tempo
    times_s = strip.beats_s - rng.uniform(0.14, 0.26) * scale
    if tempo < QUICK_TEMPO and rng.random() < 0.35:
        times_s = np.arange(0, strip.duration_s, rng.uniform(0.5, 1.0))
    width_s = rng.uniform(0.018, 0.03) / max(tempo, 1) ** 0.8
    strip.add_waves(times_s, sign(rng, 0.7) * log_uniform(rng, 0.1, 0.45), width_s)


def _filter(rng: Generator, strip: Strip) -> None:
    """Imitate a recorder with a narrow band."""
    is_high_pass = rng.random() < 0.5
    corner_hz = log_uniform(rng, 0.7, 6) if is_high_pass else log_uniform(rng, 12, 40)
    low = low_pass(np.nan_to_num(strip.values), corner_hz, strip.fs)
    strip.values = strip.values - low if is_high_pass else low + 0 * strip.values


def _add_fault(rng: Generator, strip: Strip, noises: list[Samples]) -> None:
    time_s, draw = strip.time_s, rng.random()
    start_s = rng.uniform(-2, strip.duration_s)
    end_s = start_s + log_uniform(rng, 0.3, 20)
    inside = (time_s > start_s) & (time_s < end_s)
    if draw < 0.25:
        strip.values += log_uniform(rng, 0.03, 3) * make_hum(rng, time_s)
    elif draw < 0.35:
        step = log_uniform(rng, 0.01, 0.12)
        strip.values = np.round(strip.values / step) * step
    elif draw < 0.43:
        strip.values = np.clip(strip.values, *np.nanquantile(strip.values, [0.01, 0.98]))
    elif draw < 0.5:
        strip.values[rng.integers(len(time_s))] += log_uniform(rng, 3, 1000)
    elif draw < 0.55:
        strip.values[rng.random(len(time_s)) < log_uniform(rng, 0.002, 0.04)] = np.nan
    else:
        if draw < 0.61:
            strip.values[inside] = np.nan
        elif draw < 0.74:  # The heart stands still.
            level = strip.values[inside.argmax()] + rng.normal(0, 0.05)
            strip.values[inside] = level + rng.normal(
                0, log_uniform(rng, 0.002, 0.03), inside.sum()
            )
        elif draw < 0.85:  # An amplifier saturates, and then recovers.
            rail = sign(rng) * log_uniform(rng, 0.3, 40)
            strip.values += (
                rail
                * np.exp(-np.abs(time_s - end_s) / log_uniform(rng, 0.05, 1.5))
                * (time_s >= end_s)
            )
            strip.values[inside] = rail
        else:  # An electrode falls off.
            rest = make_heartless(rng, noises, strip.duration_s + 1, strip.fs).values[: len(time_s)]
            rest *= log_uniform(rng, 0.003, 1.0) / (rest.std() + 1e-9)
            strip.values[inside] = rest[inside]
        strip.remove_beats(start_s, end_s)
