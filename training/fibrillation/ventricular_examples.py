"""The examples on which the networks of ventricular fibrillation are fitted."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from flowecg import Samples
from training.fibrillation import distortions, synthetic
from training.fibrillation.distortions import FS, size_of
from training.fibrillation.records import read_signal, truth_at
from training.fibrillation.splits import training_records
from training.fibrillation.synthetic import log_uniform

WINDOWS = 32
_COUNT = WINDOWS * FS
_NO_NOISE = np.zeros(WINDOWS)
_OTHER_EXAMPLES = {"mitdb": 750, "svdb": 200, "icu": 900, "tele": 300, "alivecor": 400}


class Strip(NamedTuple):
    signal: Samples
    """At `FS`. A record has a column for each lead."""
    truth: Samples
    """For each sample: 1 in fibrillation, NaN where it is not scored, and otherwise 0."""
    sources: frozenset[Path] = frozenset()
    loudness: Samples = _NO_NOISE
    """For each second: the size of the added noise over that of the heart's signal."""


def strips(data: Path, random: Generator, marked_headers: Sequence[Path]) -> list[Strip]:
    """From the records of cudb and vfdb that are given, and the training records of the others."""
    # The noise stress test adds the first channels to its first signal, so we take the second.
    noises = [read(data / "nstdb" / f"{name}.hea").signal[:, 1] for name in ("em", "ma", "bw")]
    marked = [read(header) for header in marked_headers]
    fibrillating = [each for each in (*marked, read(data / "mitdb/207.hea")) if 1 in each.truth]

    def draw(records: list[Strip], count: int, speeds: tuple[float, float]) -> list[Strip]:
        chosen = random.integers(len(records), size=count)
        return [_excerpt(random, records[each], log_uniform(random, *speeds)) for each in chosen]

    inside = [np.flatnonzero(each.truth == 1) for each in fibrillating]
    # A long episode shows more than a short one, but not in proportion.
    shares = np.array([len(each) for each in inside]) ** 0.3
    episodes = [
        _excerpt(random, fibrillating[each], log_uniform(random, 0.8, 1.3), inside[each])
        for each in random.choice(len(inside), 4500, p=shares / shares.sum())
    ]
    episodes += [_made_up(synthetic.fibrillation(random, _COUNT, FS), 1) for _ in range(150)]
    for slow_flutter_hz in random.uniform(2.5, 3.8, 250):
        waves = synthetic.oscillation(random, _COUNT, FS, slow_flutter_hz, random.uniform(0, 0.3))
        episodes.append(_made_up(waves, 1))
    others = draw(marked, 3000, (0.8, 1.2))
    for database, count in _OTHER_EXAMPLES.items():
        records = [read(header) for header in training_records(data, database)]
        others += draw(records, count, (0.7, 2.0 if database in ("mitdb", "svdb") else 1.3))
    for rate_bpm in random.uniform(90, 160, 100):
        others.append(_made_up(synthetic.wide_complexes(random, _COUNT, FS, rate_bpm), 0))
    for _ in range(1200):
        alone = _made_up(distortions.noise(random, noises, _COUNT), 0)
        others.append(alone._replace(loudness=np.full(WINDOWS, np.inf)))
    pairs = random.integers((len(episodes), len(others)), size=(2000, 2))
    changes = [_spliced(random, episodes[one], others[other]) for one, other in pairs]
    return [_distorted(random, each, noises) for each in episodes + others + changes]


@functools.cache
def read(header: Path) -> Strip:
    signal, fs = read_signal(header)
    rows = np.arange(len(signal))
    leads = [np.interp(rows, rows[np.isfinite(x)], x[np.isfinite(x)]) for x in signal.T]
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
    lead, has_episode = strip.signal, 1 in strip.truth
    if random.random() < 0.3:
        lead = distortions.filtered(random, lead)
    size, loudness = size_of(lead), strip.loudness
    lead = lead + size * log_uniform(random, 0.003, 0.15) * random.normal(size=_COUNT)
    if random.random() < 0.06:
        lead += size * log_uniform(random, 1, 12) * distortions.pacing_spikes(random, _COUNT)
    if random.random() < 0.4:
        gain = np.full(_COUNT, log_uniform(random, 0.1, 1.5 if has_episode else 5.0))
        if random.random() < 0.35:
            gain = log_uniform(random, 0.5, 6) * distortions.bursts(random, _COUNT)
        noise = distortions.noise(random, noises, _COUNT)
        lead += size * gain * noise
        loudness = loudness + gain[FS // 2 :: FS] * size_of(noise)
    if strip.sources and not strip.truth.any() and random.random() < 0.08:
        # Tremor or atrial flutter, under the beats.
        steepness = np.std(np.diff(strip.signal)) * FS / 50
        lead += steepness * random.uniform(0.1, 0.6) * synthetic.fibrillation(random, _COUNT, FS)
    if random.random() < 0.06:
        lead = distortions.clipped(random, lead)
    return strip._replace(signal=lead, loudness=loudness)
