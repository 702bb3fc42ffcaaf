"""How a cohort scales from one core to two."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.support import COMMAND, table
from training.manifest import data_folder, headers

COPIES = 4


def measure() -> str:
    _wall_seconds([str(headers("mitdb")[0])])  # Compiles.
    with tempfile.TemporaryDirectory() as cohort:
        for copy in range(COPIES):
            shutil.copytree(data_folder() / "mitdb", f"{cohort}/{copy}")
            Path(cohort, str(copy)).chmod(0o755)
        seconds = {f"`--jobs {n}`": _wall_seconds([cohort, "--jobs", str(n)]) for n in (1, 2)}
        seconds["`--scheduler`, two workers"] = _on_cluster(cohort)
    alone = seconds["`--jobs 1`"]
    return (
        f"`flowecg run holter` on {COPIES} copies of the MIT-BIH records, with all tables and "
        "reports written. Wall time of the whole command.\n\n"
        + table(["run", "time, s", "speed-up"], [(k, v, alone / v) for k, v in seconds.items()])
    )


def _on_cluster(cohort: str) -> float:
    import dask
    from distributed import LocalCluster

    # By default, Dask's workers return every array's memory at once, and fault it back in.
    keep_memory = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set(keep_memory),
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
    ):
        return _wall_seconds([cohort, "--scheduler", cluster.scheduler_address])


def _wall_seconds(arguments: list[str]) -> float:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        command = [*COMMAND, "run", "holter", *arguments, "-o", out]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began
