"""Prints flowecg/cli/kernels.json from the calls that some pipelines make. Run `make docs`."""

import json
import logging
import sys
from collections import defaultdict
from typing import Any
from unittest import mock

import flowecg
from flowecg.cli.precompile import type_text
from flowecg.kit.kernels import _LazyKernel
from flowecg.runtime.scheduler import _Task

PIPELINES = {
    "demo": {"ecg.leads": 1},
    "chair": {"ecg.use": "source.simulator", "ecg.leads": "chair", "ecg.duration_s": 20},
}


def page() -> str:
    by_node: dict[str, dict[str, str]] = defaultdict(dict)
    running: list[str] = []
    run_task, call_kernel = _Task.run, _LazyKernel.__call__

    def run(task: _Task, clock_fs: float) -> None:
        running.append(task.node.name)
        run_task(task, clock_fs)
        running.pop()

    def call(kernel: Any, *arguments: Any) -> Any:
        if running and not any(isinstance(each, tuple) for each in arguments):
            name = f"{kernel.__module__}.{kernel.__name__}"
            by_node[running[-1]].setdefault(name, " ".join(map(type_text, arguments)))
        return call_kernel(kernel, *arguments)

    with mock.patch.object(_Task, "run", run), mock.patch.object(_LazyKernel, "__call__", call):
        for pipeline, overrides in PIPELINES.items():
            flowecg.run(pipeline, overrides=overrides)
    return json.dumps(dict(sorted(by_node.items())), indent=2) + "\n"


if __name__ == "__main__":
    logging.disable()
    sys.stdout.buffer.write(page().encode())
