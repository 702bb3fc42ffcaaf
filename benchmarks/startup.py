"""The whole command beside a script of wfdb and sleepecg, at first use and later."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.support import COMMAND, table
from training.manifest import data_folder

REPEATS = 5
PEER_SCRIPT = """
import sys, numpy, sleepecg, wfdb
record = wfdb.rdrecord(sys.argv[1])
numpy.savetxt(sys.argv[2], sleepecg.detect_heartbeats(record.p_signal[:, 0], record.fs), "%d")
"""


def elapsed_s(command: list[str], cache: Path, cores: int | None = None) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    limit = (
        partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:cores]) if cores else None
    )
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=environment, preexec_fn=limit)
    return time.perf_counter() - began


def measure() -> str:
    record = data_folder() / "mitdb" / "100"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        script = [sys.executable, "-c", PEER_SCRIPT, str(record), str(folder / "peer.txt")]
        peer_s = min(elapsed_s(script, folder) for _ in range(REPEATS))
        rows: list[list[object]] = [["wfdb and sleepecg", peer_s, "1.0"]]
        for pipeline in ("beats", "holter"):
            command = [*COMMAND, "run", pipeline, f"{record}.hea", "-o", str(folder / "out")]
            times_s = {"first run": elapsed_s(command, folder / pipeline)}
            if hasattr(os, "sched_setaffinity"):
                times_s["first run on one core"] = elapsed_s(command, folder / f"{pipeline}1", 1)
            times_s["later runs"] = min(
                elapsed_s(command, folder / pipeline) for _ in range(REPEATS)
            )
            rows += [
                [f"`{pipeline}`, {when}", s, f"{s / peer_s:.2f}"] for when, s in times_s.items()
            ]
    return (
        "Elapsed time from start to exit for MIT-BIH record 100 (30 minutes), read from disk, with "
        "every file written. A first run starts with an empty kernel cache.\n\n"
        + table(["command", "time, s", "times the script"], rows)
    )
