"""The examples on which the networks of ventricular fibrillation are fitted."""

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from flowecg import Samples
from training import manifest
from training.fibrillation import distortions, synthetic
from training.fibrillation.distortions import FS, size_of
from training.fibrillation.records import read_signal, truth_at
from training.signals.noise import band_noise, bursts, oscillation, read_noises
from training.signals.playback import low_pass
from training.signals.strips import log_uniform

WINDOWS = 32
_COUNT = WINDOWS * FS
_NO_NOISE = np.zeros(WINDOWS)
_OTHER_EXAMPLES = {"mitdb": 750, "svdb": 200, "icu": 900, "tele": 300, "alivecor": 400}
_ALARM_EXAMPLES = 1200


class Strip(NamedTuple):
    signal: Samples
    """At `FS`. A record has a column for each lead."""
    truth: Samples
    """For each sample: 1 in fibrillation, NaN where it is not scored, and otherwise 0."""
    sources: frozenset[Path] = frozenset()
    loudness: Samples = _NO_NOISE
    """For each second: the size of the added noise over that of the heart's signal."""


def strips(random: Generator, marked_headers: Sequence[Path], effort: float) -> list[Strip]:
    """From the records of cudb and vfdb that are given, and the training part of the others."""

    def times(count: int) -> range:
        return range(math.ceil(count * effort))

    def draw(headers: Sequence[Path], count: int, fastest: float) -> list[Strip]:
        chosen = (headers[random.integers(len(headers))] for _ in times(count))
        return [_excerpt(random, read(each), log_uniform(random, 0.75, fastest)) for each in chosen]

    holters = [each for each in manifest.headers("mitdb", "training") if each.stem == "207"]
    fibrillating = [each for each in map(read, (*marked_headers, *holters)) if 1 in each.truth]
    inside = [np.flatnonzero(each.truth == 1) for each in fibrillating]
    # A long episode shows more than a short one, but not in proportion.
    shares = np.array([len(each) for each in inside]) ** 0.3
    episodes = [
        _excerpt(random, fibrillating[each], log_uniform(random, 0.7, 1.35), inside[each])
        for each in random.choice(len(inside), len(times(5500)), p=shares / shares.sum())
    ]
    episodes = [_reshaped(random, each) if random.random() < 0.3 else each for each in episodes]
    episodes += [_made_up(synthetic.fibrillation(random, _COUNT, FS), 1) for _ in times(250)]
    for _ in times(250):  # Slow flutter.
        waves = oscillation(random, _COUNT, FS, random.uniform(2.5, 3.8), random.uniform(0, 0.3))
        episodes.append(_made_up(waves, 1))

    others = draw(marked_headers, 3000, 1.2)
    for database, count in _OTHER_EXAMPLES.items():
        fastest = 2.0 if database in ("mitdb", "svdb") else 1.3
        others += draw(manifest.headers(database, "training"), count, fastest)
    alarms = manifest.labels("alarms", "training")
    others += draw([each for each in alarms if alarms[each]["true"] == "0"], _ALARM_EXAMPLES, 1.2)
    for _ in times(100):
        lead = synthetic.wide_complexes(random, _COUNT, FS, random.uniform(90, 160))
        others.append(_made_up(lead, 0))
    for _ in times(300):  # Asystole.
        drift = band_noise(random, _COUNT, FS, 0.05, log_uniform(random, 0.2, 1.5))
        others.append(
            _made_up(drift + log_uniform(random, 0.05, 5) * random.normal(size=_COUNT), 0)
        )
    noises = read_noises()
    for _ in times(1200):
        alone = _made_up(distortions.artefact(random, noises, _COUNT), 0)
        others.append(alone._replace(loudness=np.full(WINDOWS, np.inf)))
    pairs = random.integers((len(episodes), len(others)), size=(len(times(2200)), 2))
    changes = [_spliced(random, episodes[one], others[other]) for one, other in pairs]
    return [_distorted(random, each, noises) for each in episodes + others + changes]


@functools.cache
def read(header: Path) -> Strip:
    signal, fs = read_signal(header)
    rows = np.arange(len(signal))
    known = [(np.isfinite(lead), lead) for lead in signal.T if np.isfinite(lead).any()]
    leads = [np.interp(rows, rows[is_known], lead[is_known]) for is_known, lead in known]
    signal = resample_poly(np.column_stack(leads), FS, round(fs), padtype="line")
    times_s = np.arange(len(signal)) / FS
    is_marked = header.parent.name in ("cudb", "vfdb", "mitdb")
    truth = truth_at(header, "ventricular_fibrillation", times_s) if is_marked else 0 * times_s
    return Strip(signal, truth, frozenset([header]))


def _made_up(lead: Samples, truth: int) -> Strip:
    return Strip(lead, np.full(_COUNT, float(truth)))


def _excerpt(
    random: Generator, record: Strip, speed: float, places: np.ndarray | None = None
) -> Strip:
    """One lead or a mixture of two, played faster or slower; with `places`, around one of them."""
    span, length = speed * _COUNT, len(record.truth)
    middle = random.integers(length) if places is None else random.choice(places)
    first = np.clip(middle - random.uniform(0, span), 0, max(length - span, 0))
    # A record that is too short is continued backwards.
    positions = (
        length - 1 - np.abs((first + speed * np.arange(_COUNT)) % (2 * length - 2) - length + 1)
    )
    low = int(positions.min())
    leads = record.signal[low : int(positions.max()) + 2]
    lead = leads[:, 0 if random.random() < 0.3 else random.integers(leads.shape[1])]
    if leads.shape[1] == 2 and random.random() < 0.3:
        lead = leads @ (random.normal(size=2) / [size_of(each) for each in leads.T])
    lead = np.interp(positions - low, np.arange(len(lead)), lead)
    truth = record.truth[positions.astype(np.int64)]
    return Strip(lead, truth, record.sources)


def _reshaped(random: Generator, strip: Strip) -> Strip:
    """With sharper or blunter crests and troughs, since the records show few patients."""
    waves = strip.signal - low_pass(strip.signal, log_uniform(random, 0.5, 5), FS)
    waves /= size_of(waves)
    powers = np.where(waves > 0, *random.uniform(0.7, 1.9, 2))
    return strip._replace(signal=np.sign(waves) * np.abs(waves) ** powers)


def _spliced(random: Generator, episode: Strip, other: Strip) -> Strip:
    """Another rhythm before or after an episode, since the records hold few onsets and ends."""
    changes = random.integers(4 * FS, _COUNT, size=random.choice([1, 1, 2, 4]))
    ramps = ((np.arange(_COUNT) - changes[:, None]) * 4 / FS + 0.5).clip(0, 1)
    share = np.abs((ramps.sum(axis=0) + random.integers(2)) % 2 - 1)
    one, two = (
        (each.signal - each.signal.mean()) / size_of(each.signal) for each in (episode, other)
    )
    lead = share * one * log_uniform(random, 0.5, 4) + (1 - share) * two
    truth = np.where(share > 0.5, episode.truth, other.truth)
    loudness = np.where(share[FS // 2 :: FS] > 0.5, 0.0, other.loudness)
    return Strip(lead, truth, episode.sources | other.sources, loudness)


def _distorted(random: Generator, strip: Strip, noises: list[Samples]) -> Strip:
    lead = distortions.filtered(random, strip.signal) if random.random() < 0.3 else strip.signal
    lead = lead / size_of(lead) + log_uniform(random, 0.003, 0.2) * random.normal(size=_COUNT)
    if random.random() < 0.1:
        lead += log_uniform(random, 1, 25) * distortions.pacing_spikes(random, _COUNT)
    if strip.sources and not strip.truth.any() and random.random() < 0.08:
        # Tremor or atrial flutter, under the beats.
        steepness = np.std(np.diff(strip.signal)) / size_of(strip.signal) * FS / 50
        lead += steepness * random.uniform(0.1, 0.6) * synthetic.fibrillation(random, _COUNT, FS)
    added = np.zeros(_COUNT)
    if random.random() < 0.4:
        gain = log_uniform(random, 0.2, 8) * bursts(random, np.arange(_COUNT) / FS)
        added += gain * distortions.artefact(random, noises, _COUNT)
    if is_shocked := random.random() < 0.15:
        added += log_uniform(random, 4, 40) * distortions.shocks(random, _COUNT)
    lead += added
    if random.random() < (0.8 if is_shocked else 0.12):
        lead = distortions.saturated(random, lead, log_uniform(random, 2, 15))
    if random.random() < 0.04:
        lead = distortions.with_gaps(random, lead)
    steps = np.abs(added - np.roll(added, FS // 8)).reshape(WINDOWS, FS)
    return strip._replace(signal=lead, loudness=strip.loudness + steps.mean(axis=1))
