"""Rhythms that few training patients have, spliced from one patient's own beats.

They are sinus arrhythmia, made or as healthy people have it, sinus tachycardia, dropped beats,
intermittent bundle branch block, atrial runs that may outnumber the sinus beats, atrial
fibrillation, ventricular runs, pacing, and a QRS so narrow that it resembles a pacing spike.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy import ndimage

from flowecg import Indices, Samples
from flowecg.compare.scoring.labels import read_labels
from training import manifest
from training.beat_labels.records import Record
from training.signals.noise import band_noise
from training.signals.playback import play_at
from training.signals.strips import log_uniform, sign

_BEFORE_S, _AFTER_S = 0.3, 0.5
_P_ENDS_S = -0.06
_SHORTEST_SOURCE_RR_S = 0.66
_FEWEST_SOURCES = 40
_SINUS_RR_S = {
    "sinus": (0.55, 1.5),
    "healthy": (0.6, 1.2),
    "tachycardia": (0.34, 0.55),
    "narrow": (0.6, 1.1),
    "bundle branch": (0.6, 1.1),
    "block": (0.6, 1.1),
    "atrial": (0.7, 2.4),
    "fibrillation": (0.45, 1.1),
    "ventricular": (0.6, 1.1),
    "paced": (0.7, 1.1),
}
"""For each rhythm, the range of the mean interval between its conducted beats."""

Beat = tuple[float, str]
"""The interval before a beat, and its kind: a label, `f` for N without a P wave, `B` for N with
bundle branch block, or `x` for a lone P wave."""


class Sources(NamedTuple):
    """A patient's beats as (beats, leads, samples), and the sinus P wave as (leads, samples)."""

    normal: Samples
    ventricular: Samples
    p_wave: Samples
    fs: float


def spliced(sources: Sources, rhythm: str, length_s: float, random: Generator) -> Record:
    fs, (lead_count, length) = sources.fs, sources.p_wave.shape
    if rhythm == "tachycardia":
        sources = _compressed(sources, qrs=1.0, rest=random.uniform(1.2, 1.5))
    elif rhythm == "narrow":
        sources = _compressed(sources, qrs=random.uniform(1.3, 2.2), rest=1.0)
    ectopic_p = _ectopic_p(sources.p_wave, fs, random)
    wide = _wide(sources, random)
    paced = _paced(wide + (random.random() < 0.4) * sources.p_wave, fs, random)
    leads = np.zeros((lead_count, round(length_s * fs)))
    samples, labels, time_s = [], [], 0.0
    first_normal, p_swing = random.integers(len(sources.normal)), random.uniform(0, 1.5)
    for count, (rr_s, kind) in enumerate(_beats(rhythm, len(sources.ventricular) > 0, random)):
        time_s += rr_s
        start = round(time_s * fs)
        if start + length > leads.shape[1]:
            break
        normal = sources.normal[(first_normal + count) % len(sources.normal)]
        if kind == "V":
            wave = sources.ventricular[random.integers(len(sources.ventricular))]
        elif kind == "P":
            wave = paced[random.integers(len(paced))]
        elif kind == "B":
            wave = wide[random.integers(len(wide))] + sources.p_wave
        elif kind == "x":
            wave = sources.p_wave
        elif kind == "N":
            # The P wave of a faster sinus beat is taller.
            faster = np.clip(1 - rr_s * (count + 1) / time_s, -0.4, 0.4) * (rhythm == "healthy")
            wave = normal + p_swing * faster * sources.p_wave
        else:
            wave = normal - sources.p_wave + (kind == "S") * ectopic_p
        leads[:, start : start + length] += wave
        if kind != "x":
            samples.append(start + round(_BEFORE_S * fs))
            labels.append("N" if kind in "fB" else kind)
    if rhythm == "fibrillation":
        sizes = np.ptp(sources.p_wave, axis=1) * random.uniform(0, 0.3)
        leads += np.outer(sizes, band_noise(random, leads.shape[1], fs, 4, 8))
    return Record(leads.T, fs, np.array(samples), np.array(labels))


def sources_of(record: Record) -> Sources | None:
    """None if the record has too few beats with a clear P wave."""
    labels, rr_s = record.labels[1:-1], np.diff(record.samples) / record.fs
    room = (rr_s[1:] > _SHORTEST_SOURCE_RR_S) & (record.labels[2:] == "N")
    sinus = room & (labels == "N") & (record.labels[:-2] == "N")
    sinus &= rr_s[:-1] > _SHORTEST_SOURCE_RR_S
    if sinus.sum() < _FEWEST_SOURCES:
        return None
    normal = _cut(record, np.flatnonzero(sinus)[:300] + 1)
    p_length = round((_BEFORE_S + _P_ENDS_S) * record.fs)
    p_waves = _levelled(ndimage.uniform_filter1d(normal[..., :p_length], round(record.fs / 40)))
    p_wave = np.zeros(normal.shape[1:])
    p_wave[:, :p_length] = np.median(p_waves, axis=0)
    if all(p_wave[:, :p_length].var(axis=1) < 0.5 * np.median(p_waves.var(axis=2), axis=0)):
        return None
    ventricular = _cut(record, np.flatnonzero(room & (labels == "V"))[:100] + 1)
    # The T wave of the beat before does not belong to it.
    ventricular *= np.minimum(np.arange(normal.shape[2]) / (_BEFORE_S / 2 * record.fs), 1) ** 2
    return Sources(normal, ventricular, p_wave, record.fs)


def _cut(record: Record, beats: Indices) -> Samples:
    """Each beat from before its P wave up to the next one's, starting and ending at zero."""
    before, length = round(_BEFORE_S * record.fs), round((_BEFORE_S + _AFTER_S) * record.fs)
    waves = np.zeros((len(beats), record.signal.shape[1], length))
    for wave, beat in zip(waves, beats, strict=True):
        start = max(record.samples[beat] - before, 0)
        end = min(start + length, record.samples[beat + 1] - round(0.25 * record.fs))
        wave[:, : end - start] = _levelled(record.signal[start:end].T)
    return waves


def _levelled(waves: Samples) -> Samples:
    ends = waves[..., :2].mean(axis=-1), waves[..., -2:].mean(axis=-1)
    return waves - np.linspace(*ends, waves.shape[-1], axis=-1)


def _at(waves: Samples, places: Samples) -> Samples:
    return np.apply_along_axis(play_at, -1, waves, places)


def _compressed(sources: Sources, *, qrs: float, rest: float) -> Sources:
    """The normal beats with their QRS, and what lies outside it, shorter by these factors."""
    fs, before = sources.fs, round(_BEFORE_S * sources.fs)
    times = np.arange(sources.p_wave.shape[1]) - before
    inside = np.clip(times, -0.07 * fs / qrs, 0.06 * fs / qrs)
    places = before + qrs * inside + rest * (times - inside)
    return sources._replace(normal=_at(sources.normal, places), p_wave=_at(sources.p_wave, places))


def _ectopic_p(p_wave: Samples, fs: float, random: Generator) -> Samples:
    """The P wave of another focus: a mix of the sinus P and its slope, at another PR."""
    slope = np.gradient(ndimage.gaussian_filter1d(p_wave, 0.012 * fs), axis=1)
    slope *= np.linalg.norm(p_wave) / np.linalg.norm(slope)
    each = len(p_wave), 1
    angle = random.choice([-1, 1], each) * random.triangular(0.5, 0.9, np.pi, each)
    mixed = random.uniform(0.4, 1.2, each) * (np.cos(angle) * p_wave + np.sin(angle) * slope)
    return _at(mixed, np.arange(p_wave.shape[1]) - random.uniform(-0.02, 0.03) * fs)


def _wide(sources: Sources, random: Generator) -> Samples:
    """Ventricular beats of one shape, or widened normal ones without their P wave."""
    if len(beats := sources.ventricular) >= 10:
        distances = np.linalg.norm(beats - random.choice(beats), axis=(1, 2))
        return beats[np.argsort(distances)[:5]]
    before, times = round(_BEFORE_S * sources.fs), np.arange(sources.p_wave.shape[1])
    places = before + (times - before) / random.uniform(1.6, 2.2)
    return _levelled(_at(sources.normal[:20] - sources.p_wave, places))


def _paced(beats: Samples, fs: float, random: Generator) -> Samples:
    """Adds a spike at the onset of each beat."""
    heights = np.array([np.ptp(e) * log_uniform(random, 0.15, 2) * sign(random) for e in beats[0]])
    at = round((_BEFORE_S - random.uniform(0.05, 0.1)) * fs)
    spikes = np.outer(random.uniform(0.6, 1.0, len(beats)), heights)
    beats[..., at] += spikes
    beats[..., at + 1] += spikes * random.uniform(-0.6, 0.6)
    return beats


def _beats(rhythm: str, has_ventricular: bool, random: Generator) -> Iterator[Beat]:
    sinus = _healthy_intervals(random) if rhythm == "healthy" else _sinus_intervals(rhythm, random)
    v_chance = has_ventricular * (0.15 if rhythm == "ventricular" else random.choice([0, 0.02]))
    v_run, v_rr_s = (
        random.choice([1, 3, 15]) if rhythm == "ventricular" else 1,
        random.uniform(0.33, 0.6),
    )
    chance, mean_run = random.uniform(0.05, 1.0), np.exp(random.uniform(0, np.log(10)))
    coupling, paced_rr_s = random.uniform(0.35, 0.8), random.uniform(0.65, 1.1)
    jitter, recovery = random.uniform(0.01, 0.08), random.uniform(1.0, 1.3)
    pause, is_blocked = 1.0, False
    for rr_s in sinus:
        if rhythm == "fibrillation":
            yield max(rr_s * np.exp(random.normal(0, 0.12 + 2 * jitter)), 0.3), "f"
        elif rhythm == "paced":
            for _ in range(random.geometric(1 / mean_run**3)):
                yield paced_rr_s * (1 + random.normal(0, jitter**2 * 4)), "P"
            for _ in range(random.geometric(1 / 4)):
                yield paced_rr_s * random.uniform(0.88, 0.97), "N"
        else:
            is_blocked ^= rhythm == "bundle branch" and random.random() < 0.04
            yield rr_s * pause, "B" if is_blocked else "N"
        pause = 1.0
        if random.random() < v_chance:
            for _ in range(random.geometric(1 / v_run)):
                yield min(v_rr_s, 0.8 * rr_s) * (1 + random.normal(0, 0.05)), "V"
            pause = 1.3
        elif rhythm == "atrial" and random.random() < chance:
            for _ in range(random.geometric(1 / mean_run)):
                cycle_s = np.clip(coupling * rr_s, 0.33, 0.55 + coupling / 2)
                yield cycle_s * (1 + random.normal(0, jitter)), "S"
            pause = recovery
        elif rhythm == "block" and random.random() < chance**2:
            if coupling < 0.65:
                yield rr_s, "x"
            else:
                pause = random.uniform(1.6, 2.6)


def _sinus_intervals(rhythm: str, random: Generator) -> Iterator[float]:
    """Each breath out slows the heart at once, and it speeds up again over a few beats."""
    mean_s = log_uniform(random, *_SINUS_RR_S[rhythm])
    depth = random.uniform(0, 0.25 if rhythm == "sinus" else 0.08) * min(mean_s / 0.85, 1) ** 2
    breath_beats, skew, phase, drift = random.uniform(3, 9), random.uniform(0, 1), 0.0, 0.0
    while True:
        phase += 2 * np.pi / breath_beats * random.uniform(0.7, 1.3)
        drift = 0.97 * drift + random.normal(0, 0.015 * min(mean_s, 1))
        breath = np.sin(phase + skew * np.sin(phase)) + random.normal(0, 0.2)
        yield float(mean_s * np.exp(depth * breath + drift))


def _healthy_intervals(random: Generator) -> Iterator[float]:
    """A lively stretch of a healthy person's intervals, with their changes up to twice as large."""
    stretches = random.choice(_healthy_stretches(), 4)
    stretch = stretches[np.abs(np.diff(stretches)).mean(axis=1).argmax()]
    changes = (stretch - stretch.mean()) * random.uniform(1, 2)
    return iter(np.exp(changes).clip(0.55, 1.8) * log_uniform(random, *_SINUS_RR_S["healthy"]))


@functools.cache
def _healthy_stretches() -> Samples:
    """Logarithms of the intervals between normal beats, but for those that skip one."""
    found = []
    for reference in map(read_labels, manifest.headers("healthy", "training")):
        is_normal, logs = reference.labels == "N", np.log(np.diff(reference.beats.samples))
        is_usual = np.abs(logs - ndimage.median_filter(logs, 9)) < 0.45
        logs = logs[is_normal[1:] & is_normal[:-1] & is_usual]
        found.append(sliding_window_view(logs, 200)[::50])
    return np.vstack(found)
