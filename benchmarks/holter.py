"""The whole `holter` pipeline: speed beside NeuroKit2, and memory and time over a day."""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import flowecg
from benchmarks.support import COMMAND, best_seconds, table
from flowecg import Samples
from training.manifest import data_folder

FS = 360
RECORDS = ("100", "119", "208")
HALF_HOUR = 1800 * FS
# A child starts with its parent's peak memory on its account, so a small process launches it.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
print(used.ru_maxrss / per_megabyte, used.ru_utime + used.ru_stime)
"""


def half_hour(record: str, signal: int = 0) -> Samples:
    import wfdb

    path = str(data_folder() / "mitdb" / record)
    return np.asarray(wfdb.rdrecord(path, sampto=HALF_HOUR, channels=[signal]).p_signal[:, 0])


def neurokit_seconds(lead: Samples) -> float:
    import neurokit2 as nk

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        nk.ecg_process(lead[: 30 * FS], FS)
        began = time.process_time()
        _, info = nk.ecg_process(lead, FS)
        nk.hrv_time(info, FS)
        nk.hrv_frequency(info, FS)
        return time.process_time() - began


def speed_row(record: str) -> list[object]:
    lead = half_hour(record)
    ours = best_seconds(lambda: flowecg.run("holter", lead, fs=FS, unit="mV"))
    both, names = np.column_stack([lead, half_hour(record, 1)]), ["II", "V1"]
    of_both = best_seconds(lambda: flowecg.run("holter", both, fs=FS, unit="mV", channels=names))
    theirs = neurokit_seconds(lead)
    return [record, f"{1000 * ours:.0f}", theirs, f"{theirs / ours:.0f}", of_both / ours]


def write_record(folder: Path, half_hours: int) -> Path:
    """A WFDB record of the half hours of `RECORDS`, over and over."""
    parts = [np.round(200 * half_hour(record)).astype("<i2").tobytes() for record in RECORDS]
    name = f"long{half_hours}"
    with (folder / f"{name}.dat").open("wb") as file:
        file.writelines(parts[index % len(parts)] for index in range(half_hours))
    header = folder / f"{name}.hea"
    header.write_text(
        f"{name} 1 {FS} {half_hours * HALF_HOUR}\n{name}.dat 16 200/mV 16 0 0 0 0 II\n", "ascii"
    )
    return header


def megabytes_and_seconds(header: Path) -> list[float]:
    command = [*COMMAND, "run", "holter", str(header), "-o", str(header.parent / "results")]
    output = subprocess.check_output([sys.executable, "-c", LAUNCHER, *command], text=True)
    return [float(each) for each in output.split()]


def length_table() -> str:
    with tempfile.TemporaryDirectory() as folder:
        megabytes_and_seconds(write_record(Path(folder), 1))
        short, long = (
            megabytes_and_seconds(write_record(Path(folder), count)) for count in (5, 50)
        )
    rows = [["2.5 h", *short], ["25 h", *long], ["ratio", long[0] / short[0], long[1] / short[1]]]
    return table(["record", "peak memory, MB", "processor time, s"], rows)


def measure() -> str:
    return "\n\n".join(
        [
            "### Thirty minutes in memory",
            "Beside NeuroKit2's `ecg_process`, `hrv_time` and `hrv_frequency`, on MIT-BIH.",
            table(
                [
                    "record",
                    "holter, ms",
                    "NeuroKit2, s",
                    "times as fast",
                    "two leads, times as long",
                ],
                map(speed_row, RECORDS),
            ),
            "### A day from a file",
            "`flowecg run holter` on one lead at 360 Hz, with start-up and all CSV files included.",
            length_table(),
        ]
    )
