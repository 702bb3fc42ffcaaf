"""Draws training strips: pieces of records, changed in rate, shape and noise, and made ones."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from flowecg import Samples
from training.detector.records import Lead
from training.signals.noise import bursts, make_heartless, make_hum, make_noise
from training.signals.strips import Strip, log_uniform, sign
from training.signals.synthetic import make_ecg

SOURCES = {
    "mitdb": 0.25,
    "svdb": 0.09,
    "icu": 0.16,
    "tele": 0.09,
    "cudb": 0.08,
    "ludb": 0.08,
    "made": 0.18,
    "heartless": 0.07,
}
RATES_HZ = {250.0: 0.55, 360.0: 0.25, 128.0: 0.1, 200.0: 0.04, 100.0: 0.03, 75.0: 0.02, 50.0: 0.01}


def draw_strip(rng: Generator, leads: dict[str, list[Lead]], noises: list[Samples]) -> Strip:
    source = str(rng.choice(list(SOURCES), p=list(SOURCES.values())))
    fs = float(rng.choice(list(RATES_HZ), p=list(RATES_HZ.values())))
    duration_s = rng.uniform(15, 45) if rng.random() < 0.8 else rng.uniform(2.5, 8)
    if source == "heartless":
        return make_heartless(rng, noises, duration_s, fs)
    if source == "made":
        strip = make_ecg(rng, duration_s, fs)
    else:
        strip = _cut(rng, _draw_lead(rng, leads[source]), duration_s, fs)
    if len(strip.beats_s) > 2:
        _normalise(strip)
        for change, share in ((_pace, 0.12), (_vary_gain, 0.14), (_add_wave, 0.1), (_filter, 0.15)):
            if rng.random() < share:
                change(rng, strip)
        is_noisy_already = source in ("tele", "cudb", "icu")
        for _ in range(
            rng.choice(3, p=[0.6, 0.33, 0.07] if is_noisy_already else [0.35, 0.5, 0.15])
        ):
            noise = make_noise(rng, noises, len(strip.values), fs)
            strip.values += log_uniform(rng, 0.3, 4) * bursts(rng, strip.time_s) * noise
        if rng.random() < 0.28:
            _add_fault(rng, strip, noises)
    return strip


def _draw_lead(rng: Generator, leads: list[Lead]) -> Lead:
    """A Holter record's second lead is drawn less often, since it may not show every beat."""
    while True:
        lead = leads[rng.integers(len(leads))]
        if len(lead.reference.samples) and (not lead.name.endswith("/1") or rng.random() < 0.4):
            return lead


def _cut(rng: Generator, lead: Lead, duration_s: float, fs: float) -> Strip:
    """A piece around a beat, more often an irregular one, played faster or slower."""
    beats_s = lead.reference.samples / lead.fs
    chosen = rng.integers(len(beats_s))
    if len(beats_s) > 100 and rng.random() < 0.4:
        tried = rng.integers(1, len(beats_s) - 1, 20)
        chosen = tried[
            np.abs(2 * beats_s[tried] - beats_s[tried - 1] - beats_s[tried + 1]).argmax()
        ]
    nearby_s = np.diff(beats_s[max(chosen - 15, 0) : chosen + 15])
    shortest_s = float(np.quantile(nearby_s, 0.1)) if len(nearby_s) else 0.3
    draw = rng.random()
    speed = 1.0 if draw < 0.35 else log_uniform(rng, 0.75, 1.45 if draw < 0.94 else 4)
    speed = min(speed, max(shortest_s / 0.21, 1.0))
    length = min(int(duration_s * speed * lead.fs), len(lead.values))
    first = int(np.clip(beats_s[chosen] * lead.fs - rng.random() * length, 0, None))
    first = min(first, len(lead.values) - length)
    piece, step = lead.values[first : first + length], speed * lead.fs / fs
    if step > 2.5:
        piece = np.convolve(piece, np.ones(3) / 3, "same")[1:-1]
    values = np.interp(np.arange(0, len(piece) - 1, step), np.arange(len(piece)), piece)
    beats_s = (beats_s - first / lead.fs) / speed
    return Strip(
        values,
        fs,
        beats_s[(beats_s >= 0) & (beats_s < len(values) / fs)],
        (lead.reference.excluded.astype(float) - first) / (lead.fs * speed),
        0.14 if lead.name.startswith(("icu", "cudb")) else 0.1,
        unscored_is_fibrillation=lead.name.startswith(("mitdb", "cudb")),
    )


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
    width_s, swing = log_uniform(rng, 0.001, 0.007), rng.uniform(0, 1) * (rng.random() < 0.6)
    for lead_s in leads_s:
        times_s = strip.beats_s[is_paced] - lead_s
        sizes = sign(rng) * log_uniform(rng, 0.4, 7 if rng.random() < 0.8 else 25)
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
        gains = np.where(number > rng.integers(len(number)), log_uniform(rng, 0.1, 10), 1.0)
    filled = np.nan_to_num(strip.values)
    baseline = uniform_filter1d(filled, int(strip.fs))
    held_s = strip.beats_s + 0.5 * np.diff(strip.beats_s, append=strip.duration_s + 1)
    ramp_s = 0.001 if draw > 0.9 else 0.1
    knots_s = np.column_stack([strip.beats_s - 0.1, np.maximum(held_s, strip.beats_s)]).ravel()
    knots_s[2::2] = np.minimum(knots_s[2::2], knots_s[1:-1:2] + ramp_s)
    gain = np.interp(strip.time_s, np.maximum.accumulate(knots_s), np.repeat(gains, 2))
    strip.values = baseline + (strip.values - baseline) * gain


def _add_wave(rng: Generator, strip: Strip) -> None:
    """Add tall T waves, tall P waves, or P waves at their own rate."""
    draw, scale = rng.random(), min(np.sqrt(strip.interval_s), 1.1)
    if draw < 0.6:
        times_s = strip.beats_s + rng.uniform(0.22, 0.33) * scale
        size, width_s = log_uniform(rng, 0.3, 2), rng.uniform(0.026, 0.06) * scale
    else:
        times_s = strip.beats_s - rng.uniform(0.14, 0.26) * scale
        if draw > 0.85:
            times_s = np.arange(0, strip.duration_s, rng.uniform(0.5, 1.0))
        size, width_s = log_uniform(rng, 0.1, 0.45), rng.uniform(0.018, 0.03)
    strip.add_waves(times_s, sign(rng) * size, width_s)


def _filter(rng: Generator, strip: Strip) -> None:
    """Imitate a recorder with a narrow band."""
    is_high_pass = rng.random() < 0.5
    corner_hz = log_uniform(rng, 0.7, 6) if is_high_pass else log_uniform(rng, 12, 40)
    pole = np.exp(-2 * np.pi * corner_hz / strip.fs)
    low = lfilter([1 - pole], [1, -pole], np.nan_to_num(strip.values))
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
