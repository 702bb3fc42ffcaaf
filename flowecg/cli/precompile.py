"""On a first run, a second process compiles the pipeline's later kernels into the cache.

It works from the last kernel backwards, while the run compiles from the first. `kernels.json` has
the kernels of the built-in nodes, and the types of their arguments; `make docs` writes it.
"""

import contextlib
import gc
import importlib
import json
import logging
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flowecg.kit import kernels
from flowecg.spec.plan import Plan

KERNELS_FILE = Path(__file__).with_name("kernels.json")
_ALIGNED = "aligned,"
_FEWEST_KERNELS = 6
"""With fewer, the run has finished before the second process has started."""


@contextlib.contextmanager
def compiling_ahead(plan: Plan) -> Iterator[None]:
    """If anything compiles within this block, start the second process; end it with the block."""
    starter = _Starter([step.node.name for step in plan.steps])
    logger = logging.getLogger(kernels.COMPILE_LOGGER)
    logger.addHandler(starter)
    try:
        yield
    finally:
        logger.removeHandler(starter)
        if starter.process:
            starter.process.kill()  # numba writes its cache atomically.
            starter.process.wait()


class _Starter(logging.Handler):
    def __init__(self, node_names: Sequence[str]) -> None:
        super().__init__()
        self._waiting = node_names
        self.process: subprocess.Popen[bytes] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        names, self._waiting = self._waiting, ()
        if names and _usable_cores() > 1 and len(_kernels_of(names)) >= _FEWEST_KERNELS:
            # With -P, no file in the working folder can stand in for a library.
            command, nowhere = [sys.executable, "-P", "-m", __name__, *names], subprocess.DEVNULL
            with contextlib.suppress(OSError):  # The run then compiles everything itself.
                self.process = subprocess.Popen(
                    command, stdin=nowhere, stdout=nowhere, stderr=nowhere
                )


def _usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1


def _kernels_of(node_names: Sequence[str]) -> dict[str, str]:
    by_node = json.loads(KERNELS_FILE.read_bytes())
    return {name: types for node in node_names for name, types in by_node.get(node, {}).items()}


def type_text(argument: Any) -> str:
    """Such as `float32[2]` for a matrix, `int64` for a number, `a:int64,b:int64` for a record."""
    dtype, dimensions = np.asarray(argument).dtype, np.ndim(argument)
    fields = ",".join(f"{name}:{dtype[name]}" for name in dtype.names or ())
    fields = f"{_ALIGNED}{fields}" if dtype.isalignedstruct else fields
    return f"{fields or dtype}{f'[{dimensions}]' if dimensions else ''}"


def example_of(text: str) -> Any:
    """A value of the type that `type_text` describes."""
    kind, _, dimensions = text.removesuffix("]").partition("[")
    fields: Any = [tuple(field.split(":")) for field in kind.removeprefix(_ALIGNED).split(",")]
    dtype = np.dtype(fields, align=kind.startswith(_ALIGNED)) if ":" in kind else np.dtype(kind)
    return np.zeros([2] * int(dimensions or 0), dtype)[()]


def compile_kernels(node_names: Sequence[str]) -> None:
    for name, types in reversed(_kernels_of(node_names).items()):
        module, _, function = name.rpartition(".")
        kernel = getattr(importlib.import_module(module), function)
        kernel.compile_for(*map(example_of, types.split()))


if __name__ == "__main__":
    gc.set_threshold(100_000)  # As in flowecg/__main__.py.
    kernels.skips_blas_probe = True
    compile_kernels(sys.argv[1:])
