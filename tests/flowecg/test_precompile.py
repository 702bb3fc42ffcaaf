"""The second process that compiles on a first run."""

import json
import logging
import subprocess
from unittest import mock

import pytest

from docs import make_kernel_list
from flowecg.cli import precompile
from flowecg.kit.kernels import COMPILE_LOGGER, _LazyKernel
from flowecg.spec.load import load_pipeline


def test_the_list_of_kernels_is_current_and_gives_the_types_that_a_run_uses():
    listed = precompile.KERNELS_FILE.read_text("utf-8")
    assert make_kernel_list.page() == listed, "run `make docs`"
    compile_for, added = _LazyKernel.compile_for, {}

    def counting(kernel, *arguments):
        before = len(kernel.dispatcher.signatures)
        compile_for(kernel, *arguments)
        added[kernel] = kernel.dispatcher.signatures[before:]

    with mock.patch.object(_LazyKernel, "compile_for", counting):
        precompile.compile_kernels(list(json.loads(listed)))
    assert len(added) > 30
    assert {kernel.__name__: types for kernel, types in added.items() if types} == {}


@pytest.mark.parametrize(
    ("pipeline", "cores", "compiled", "started"),
    [("beats", 2, 3, 1), ("beats", 2, 0, 0), ("beats", 1, 3, 0), ("rr", 2, 3, 0)],
)
def test_it_starts_once_where_it_helps_and_ends_with_the_run(
    monkeypatch, caplog, pipeline, cores, compiled, started
):
    caplog.set_level(logging.INFO, COMPILE_LOGGER)
    monkeypatch.setattr(precompile, "_usable_cores", lambda: cores)
    monkeypatch.setattr(precompile, "_FEWEST_KERNELS", 10)
    monkeypatch.setattr(subprocess, "Popen", popen := mock.Mock())
    with precompile.compiling_ahead(load_pipeline(pipeline)):
        for _ in range(compiled):
            logging.getLogger(COMPILE_LOGGER).info("kernel")
    assert popen.call_count == popen.return_value.kill.call_count == started
