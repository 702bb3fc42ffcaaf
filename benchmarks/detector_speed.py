"""The detectors' speed beside their peers: in memory, and on hours of noise."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import neurokit2
import numpy as np
import sleepecg
import wfdb

import flowecg
from benchmarks.detector_accuracy import DEFAULT, own_detectors
from benchmarks.support import best_seconds, table
from training.manifest import data_folder, headers

FS = 360
RECORDS = {
    "clean (100)": "mitdb/100",
    "ectopic (208)": "mitdb/208",
    "noisy (118e06)": "nstdb/118e06",
}
LARGE_ARRAY_VALUES = 4_000_000
NOISE_FS = 250
NOISE_HOURS = (1, 8)


def _run(detector: str, lead: flowecg.Samples, fs: float = FS) -> object:
    return flowecg.run("beats", lead, fs=fs, overrides={"detect.use": detector})


def _neurokit2(lead: flowecg.Samples) -> object:
    return neurokit2.ecg_peaks(neurokit2.ecg_clean(lead, sampling_rate=FS), sampling_rate=FS)


def _in_memory(with_all: bool) -> str:
    contenders: dict[str, Callable[[flowecg.Samples], object]] = {
        "sleepecg": partial(sleepecg.detect_heartbeats, fs=FS)
    }
    for name in own_detectors() if with_all else [DEFAULT]:
        contenders[f"`{name}`"] = partial(_run, name)
    if with_all:
        contenders["NeuroKit2, clean and peaks"] = _neurokit2
        np.ones(LARGE_ARRAY_VALUES)  # Once it has freed one, the allocator keeps its pages.
    rows = {name: [name] for name in contenders}
    for path in RECORDS.values():
        lead = wfdb.rdrecord(str(data_folder() / path), channels=[0]).p_signal[:, 0]
        seconds = {name: best_seconds(partial(work, lead)) for name, work in contenders.items()}
        for name, taken in seconds.items():
            rows[name].append(f"{1000 * taken:.1f} ms, {seconds['sleepecg'] / taken:.2g}×")
    return f"{table(['detector', *RECORDS], rows.values())}\n\n{_whole_database()}"


def _whole_database() -> str:
    leads = (wfdb.rdrecord(str(path.with_suffix("")), channels=[0]) for path in headers("mitdb"))
    works = (partial(sleepecg.detect_heartbeats, fs=FS), partial(_run, DEFAULT))
    theirs, ours = np.transpose(
        [[best_seconds(partial(work, each.p_signal[:, 0])) for work in works] for each in leads]
    )
    return (
        f"Over all {len(ours)} MIT-BIH records, `{DEFAULT}` takes {1000 * ours.mean():.1f} ms on "
        f"average and sleepecg {1000 * theirs.mean():.1f} ms: {theirs.sum() / ours.sum():.1f}×, "
        f"and from {min(theirs / ours):.1f}× to {max(theirs / ours):.1f}× by record."
    )


def _in_a_new_process() -> str:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_in_memory, with_all=False).result()


def _long_noise() -> str:
    noise = np.random.default_rng(0).normal(size=max(NOISE_HOURS) * 3600 * NOISE_FS)
    rows = []
    for name in own_detectors():
        short_s, long_s = (
            best_seconds(partial(_run, name, noise[: hours * 3600 * NOISE_FS], NOISE_FS), 2)
            for hours in NOISE_HOURS
        )
        rows.append(
            [f"`{name}`", f"{1000 * short_s:.0f}", f"{1000 * long_s:.0f}", long_s / short_s]
        )
    return table(["detector", *(f"{hours} h, ms" for hours in NOISE_HOURS), "ratio"], rows)


def measure() -> str:
    parts = [
        "Processor time for 30 minutes at 360 Hz in memory, best of five, and how many times "
        "faster that is than sleepecg. Each `qrs.*` row is the whole `beats` pipeline through "
        "`flowecg.run`, with the quality windows; the peers only detect. In a new process:",
        _in_a_new_process(),
        "In a process that has already used large arrays, sleepecg's own no longer cost page "
        "faults, and it gains:",
        _in_memory(with_all=True),
        "### White noise",
        f"At {NOISE_FS} Hz. A ratio near 8 is time linear in the length.",
        _long_noise(),
    ]
    return "\n\n".join(parts)
