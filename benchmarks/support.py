"""What the benchmarks share: the data, a timer and Markdown tables."""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

COMMAND = [sys.executable, "-m", "flowecg"]


def mortara_record() -> Path:
    """A Mortara cart's 12-lead DICOM file, which pydicom ships as an example."""
    from pydicom import examples

    return examples.get_path("waveform")


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time that `work` takes, after one call that warms it up."""
    work()
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Floats get two decimals; format a cell yourself for anything else."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in line) + " |"
        for line in lines
    )
