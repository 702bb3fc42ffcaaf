"""On a first run, a second process compiles the pipeline's later kernels into the cache.

It works from the last kernel backwards, while the run compiles from the first. Each plugin lists
its own kernels; see `flowecg/kit/kernel_lists.py`.
"""

import contextlib
import gc
import json
import logging
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence

from flowecg.kit.kernel_lists import compile_call, listed_calls
from flowecg.kit.kernels import COMPILE_LOGGER
from flowecg.kit.node import Node
from flowecg.spec.plan import Plan

_FEWEST_KERNELS = 6
"""With fewer, the run has finished before the second process has started."""


@contextlib.contextmanager
def compiling_ahead(plan: Plan) -> Iterator[None]:
    """If anything compiles within this block, start the second process; end it with the block."""
    starter = _Starter([step.node for step in plan.steps])
    logger = logging.getLogger(COMPILE_LOGGER)
    logger.addHandler(starter)
    try:
        yield
    finally:
        logger.removeHandler(starter)
        if starter.process:
            starter.process.kill()  # An entry of the cache appears whole or not at all.
            starter.process.wait()


class _Starter(logging.Handler):
    def __init__(self, nodes: Sequence[type[Node]]) -> None:
        super().__init__()
        self._waiting = nodes
        self.process: subprocess.Popen[bytes] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        nodes, self._waiting = self._waiting, ()
        calls = dict.fromkeys(json.dumps(call) for node in nodes for call in listed_calls(node))
        if len(calls) >= _FEWEST_KERNELS and _usable_cores() > 1:
            # With -P, no file in the working folder can stand in for a library.
            command, nowhere = [sys.executable, "-P", "-m", __name__, *calls], subprocess.DEVNULL
            with contextlib.suppress(OSError):  # The run then compiles everything itself.
                self.process = subprocess.Popen(
                    command, stdin=nowhere, stdout=nowhere, stderr=nowhere
                )


def _usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1


if __name__ == "__main__":
    gc.set_threshold(100_000)  # As in flowecg/__main__.py.
    for call in reversed(sys.argv[1:]):
        with contextlib.suppress(Exception):  # An outdated entry costs only its own head start.
            compile_call(*json.loads(call))
