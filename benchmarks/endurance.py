"""Many live streams in one process, and one stream for a week."""

import contextlib
import gc
import logging
import mmap
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

import flowecg
from benchmarks.support import table
from flowecg import FindingKind, Samples
from flowecg.viewer.recent import Recent
from training import manifest

_FS, _PACKET = 250, 30
_STREAMS, _STREAMED_S = 50, 60
_DAY_S, _DAYS, _LARGE_PACKET_S = 86_400, 7, 300
_SHOWN_DAYS = (1, 2, 4, 7)
_WEEK_RECORDS = ("215", "203", "207", "208")


def measure() -> str:
    # Each has a process of its own, so that its memory is its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        many = pool.submit(_many_streams).result()
        week = pool.submit(_week, "bedside").result()
    header = ["% of a core", "longest round, ms", "memory per stream, MB"]
    days = [f"MB after day {day}" for day in _SHOWN_DAYS]
    return f"""
{_STREAMS} `bedside` streams in one thread, each with two leads of the MIT-BIH training records at
{_FS} Hz, for {_STREAMED_S} s. In a round, every stream gets {_PACKET} samples.
The streams began together, which is the worst case: all are due in the same round.

{table(header, [many])}

A week of `bedside` on one lead: MIT-BIH {", ".join(_WEEK_RECORDS)} in turn, each with a dropout.
The result folder and the recording are written, and the monitor's state follows the run. Packets
are {_LARGE_PACKET_S} s long, to keep the processor time short.

{table([*days, "processor time, s"], [week])}
"""


def _leads(name: str, seconds: int) -> Samples:
    record = wfdb.rdrecord(str(manifest.data_folder() / "mitdb" / name), sampto=seconds * 360)
    return np.asarray(resample_poly(record.p_signal, _FS, 360))


def _resident_mb() -> float:
    """On Linux. Unlike the peak, it cannot hide growth behind a large start."""
    gc.collect()
    return int(Path("/proc/self/statm").read_text("ascii").split()[1]) * mmap.PAGESIZE / 1e6


def _many_streams() -> list[object]:
    logging.disable(logging.WARNING)
    records = [_leads(each.stem, 3 * _STREAMED_S) for each in manifest.headers("mitdb", "training")]
    length = _STREAMED_S * _FS
    signals = [each[at : at + length] for at in (0, length, 2 * length) for each in records]

    def run(count: int) -> tuple[list[float], float]:
        with contextlib.ExitStack() as stack:
            opened = (flowecg.stream("bedside", fs=_FS, unit="mV") for _ in range(count))
            streams, times_s = list(map(stack.enter_context, opened)), [time.process_time()]
            for end in range(_PACKET, length + 1, _PACKET):
                for stream, signal in zip(streams, signals, strict=False):
                    stream.push(signal[end - _PACKET : end])
                times_s.append(time.process_time())
            return np.diff(times_s).tolist(), _resident_mb()

    for signal in signals[:_STREAMS]:  # Loads every kernel that they need.
        flowecg.run("bedside", signal, fs=_FS, unit="mV")
    (_, one_mb), (times_s, all_mb) = run(1), run(_STREAMS)
    each_mb = (all_mb - one_mb) / (_STREAMS - 1)
    return [f"{100 * sum(times_s) / _STREAMED_S:.0f}", round(1000 * max(times_s)), each_mb]


def _week(pipeline: str) -> list[int]:
    logging.disable(logging.WARNING)
    signal = np.array([_leads(name, 1800)[:, 0] for name in _WEEK_RECORDS])
    signal[:, 100 * _FS : 103 * _FS] = np.nan
    packets = signal.reshape(-1, _LARGE_PACKET_S * _FS)
    watcher, recent, sizes_mb = flowecg.Watcher(), Recent(FindingKind.undeclared), {}
    began = time.process_time()
    with (
        tempfile.TemporaryDirectory() as out,
        flowecg.stream(pipeline, fs=_FS, unit="mV", out=out, watcher=watcher) as live,
    ):
        for day in range(1, _DAYS + 1):
            for index in range(_DAY_S // _LARGE_PACKET_S):
                live.push(packets[index % len(packets)])
                for update in watcher.take():
                    recent.add(update)
            sizes_mb[day] = round(_resident_mb())
    return [*(sizes_mb[day] for day in _SHOWN_DAYS), round(time.process_time() - began)]
