"""Varies a strip as patients and devices vary, and moves its labels to match."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from flowecg import Samples
from flowecg_morphology.waves.grid import P_WAVE
from training.delineator.strips import (
    FS,
    P_OFF,
    P_ON,
    QRS_OFF,
    QRS_ON,
    T_OFF,
    T_ON,
    Strip,
)
from training.delineator.synthetic import draw_ectopy, fibrillation, flutter
from training.signals.noise import make_hum
from training.signals.strips import log_uniform

_CORNERS = [P_ON, P_OFF, QRS_ON, QRS_OFF, T_ON, T_OFF]
_SMOOTHER = np.hanning(15) / np.hanning(15).sum()
_FFT_STEP = 512
_LEAD_II = 1
_ATRIA = {
    "as recorded": 0.78,
    "long PR": 0.07,
    "fibrillating": 0.07,
    "fluttering": 0.02,
    "silent": 0.045,
    "dropping out": 0.015,
}


def vary_patient(random: Generator, leads: list[Strip]) -> Strip:
    """One lead or a blend of two, with waves resized, moved or removed, in another rhythm."""
    strip = _pick_lead(random, leads)
    beats = len(strip.marks)
    for first, last in ((P_ON, P_OFF), (QRS_OFF, T_OFF)):
        if random.random() < 0.4:
            gain = log_uniform(random, 0.55, 2) * (-1 if random.random() < 0.15 else 1)
            strip = _resize(strip, first, last, np.full(beats, gain))
    atria = random.choice(list(_ATRIA), p=list(_ATRIA.values()))
    if atria not in ("as recorded", "long PR"):
        strip = _remove_p(strip, random.random(beats) < (0.25 if atria == "dropping out" else 1))
    pauses, ectopic = np.ones(beats), np.zeros(beats, bool)
    if atria == "fibrillating" or random.random() < 0.1:
        pauses = np.exp(random.normal(-0.2, 0.55, beats))
    elif atria == "long PR":
        pauses *= random.uniform(0.3, 1)
    if random.random() < 0.14:
        ectopic = draw_ectopy(random, beats)
        pauses *= np.where(ectopic, random.uniform(0.1, 0.6), 1 + np.roll(ectopic, 1))
        ectopic &= random.random() < 0.75  # The rest are atrial, and keep their shape.
        gains = np.where(ectopic, random.choice([-1, 1]) * random.uniform(1, 2), 1)
        strip = _resize(_remove_p(strip, ectopic), QRS_ON, T_OFF, gains)
    strip = _stretch(random, strip, pauses, ectopic)
    if atria == "fibrillating":
        return strip._replace(signal=strip.signal + fibrillation(random, len(strip.signal)))
    if atria == "fluttering" and beats > 1:
        return strip._replace(signal=strip.signal + flutter(random, strip))
    return _advance_p(random, strip) if atria == "long PR" else strip


def vary_device(random: Generator, signal: Samples) -> tuple[Samples, float]:
    """The signal through other filters, with noise, at another rate; and that rate."""
    padded = np.pad(signal, (0, _FFT_STEP - len(signal) % _FFT_STEP), mode="reflect")
    spectrum, hz = np.fft.rfft(padded), np.fft.rfftfreq(len(padded), 1 / FS)
    if random.random() < 0.2:
        spectrum *= 1j * hz / (1j * hz + log_uniform(random, 0.1, 1))
    size = np.zeros(len(hz))
    for chance, low, high, shape in (
        (0.35, 0.002, 0.04, np.ones(len(hz))),
        (0.25, 0.003, 0.04, hz / (hz + 10) / (1 + (hz / 60) ** 2)),  # Muscle.
        (0.25, 0.01, 0.15, 1 / (1 + (hz / log_uniform(random, 0.7, 4)) ** 2)),  # Movement.
        (0.35, 0.03, 0.6, 1 / (1 + (hz / 0.35) ** 4)),  # Breathing.
    ):
        if random.random() < chance:
            size += log_uniform(random, low, high) * shape / np.sqrt(np.mean(shape**2))
    white = random.standard_normal(2 * len(hz)).view(np.complex128)
    spectrum += size * white * np.sqrt(len(padded) / 2)
    fs = float(random.choice([500, 250, 360, 128, 100], p=[0.66, 0.12, 0.1, 0.09, 0.03]))
    cutoff_hz = log_uniform(random, 25, 100) if random.random() < 0.25 else FS
    spectrum /= 1 + (hz / min(cutoff_hz, 0.55 * fs)) ** 4
    noisy = np.fft.irfft(spectrum)[: len(signal)]
    if random.random() < 0.08:
        noisy += log_uniform(random, 0.01, 0.2) * make_hum(random, np.arange(len(noisy)) / FS)
    if random.random() < 0.03:  # Electrode pops.
        noisy[random.integers(len(noisy), size=4)] += random.normal(0, 1, 4)
    return np.interp(np.arange(0, len(noisy) - 1, FS / fs), np.arange(len(noisy)), noisy), fs


def _pick_lead(random: Generator, leads: list[Strip]) -> Strip:
    strip = leads[_LEAD_II if random.random() < 0.25 else random.integers(len(leads))]
    other = leads[random.integers(len(leads))]
    if random.random() < 0.3 and other.marks.shape == strip.marks.shape:
        share = random.uniform(0, 0.5)
        signal = (1 - share) * strip.signal + share * random.choice([-1, 1]) * other.signal
        shift = np.nan_to_num(other.marks - strip.marks)
        if np.ptp(signal) > 0.4 and np.abs(shift).max() < 0.2 * FS:
            return Strip(signal, strip.marks + share * shift, strip.present)
    return strip


def _advance_p(random: Generator, strip: Strip) -> Strip:
    """Moves the P waves earlier, as far as onto the tail of the T before."""
    marks = strip.marks.copy()
    rooms = marks[1:, P_ON] - marks[:-1, T_OFF] + random.uniform(-0.02, 0.06) * FS
    if np.isnan(rooms).all():
        return strip
    shift = int(np.clip(np.nanmedian(rooms), 0, random.uniform(0.05, 0.25) * FS))
    without = _remove_p(strip, np.ones(len(marks), bool)).signal
    marks[:, :QRS_ON] -= shift
    return Strip(without + np.roll(strip.signal - without, -shift), marks, strip.present)


def _resize(strip: Strip, first: int, last: int, gains: Samples, margin: int = 0) -> Strip:
    """Scales what rises over the chord between two marks, but not the noise that rides on it."""
    smooth = np.convolve(strip.signal, _SMOOTHER, "same")
    signal = strip.signal.copy()
    for marks, gain in zip(strip.marks, gains, strict=True):
        if marks[first] < marks[last]:
            start = max(int(marks[first]) - margin, 0) + (first == QRS_OFF) * len(_SMOOTHER) // 2
            wave = smooth[start : int(marks[last]) + margin // 3]
            if len(wave) > 1:
                chord = wave[0] + (wave[-1] - wave[0]) / (len(wave) - 1) * np.arange(len(wave))
                signal[start : start + len(wave)] += (gain - 1) * (wave - chord)
    return strip._replace(signal=signal)


def _remove_p(strip: Strip, removed: NDArray[np.bool_]) -> Strip:
    removed = removed & ~np.isnan(strip.marks[:, P_ON])
    signal = _resize(strip, P_ON, P_OFF, np.where(removed, 0.0, 1.0), margin=9).signal
    marks, present = strip.marks.copy(), strip.present.copy()
    marks[removed, :QRS_ON], present[removed, P_WAVE] = np.nan, 0
    return Strip(signal, marks, present)


def _stretch(random: Generator, strip: Strip, pauses: Samples, wide: NDArray[np.bool_]) -> Strip:
    """Each kind of segment gets its own factor: before P, P, PQ, QRS, ST and T."""
    spread = np.array([0.35, 0.1, 0.25, 0.12, 0.25, 0.1]) * random.choice([0.3, 1])
    factors = np.exp(random.normal(0, 0.08) + spread * random.standard_normal(len(spread)))
    kind = random.random()
    if kind < 0.12:  # Fast.
        factors *= np.array([0.1, 0.85, 0.7, 0.95, 0.35, 0.75]) ** random.uniform(0.5, 1.2)
    elif kind < 0.16:  # Slow conduction through the AV node.
        factors[2] *= random.uniform(2, 4.5)
    elif kind < 0.22:  # Wide.
        factors[3] *= random.uniform(1.2, 1.6)
    per_beat = np.tile(factors, (len(strip.marks), 1))
    corners = strip.marks[:, _CORNERS]
    per_beat[np.isnan(corners[:, 0]), 2] = factors[0]
    per_beat[wide, 3] = random.uniform(1.3, 1.7)
    per_beat[np.arange(len(corners)), np.where(np.isnan(corners[:, 0]), 2, 0)] *= pauses
    labelled = ~np.isnan(corners)
    old = np.maximum.accumulate(np.concatenate([[0], corners[labelled], [len(strip.signal) - 1]]))
    steps = np.concatenate([[1], per_beat[labelled][1:], [1]]) * np.diff(old)
    new = np.concatenate([[0], np.cumsum(steps)])
    source = np.interp(np.arange(new[-1]), new, old)
    signal = np.interp(source, np.arange(len(strip.signal)), strip.signal)
    return Strip(signal, np.interp(strip.marks, old, new), strip.present)
