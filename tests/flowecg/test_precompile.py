"""The second process that compiles on a first run."""

import importlib
import json
import logging
import subprocess
import sys
from unittest import mock

import pytest

from docs import make_kernel_list
from flowecg.cli import precompile
from flowecg.kit.kernel_lists import compile_call, listed_calls
from flowecg.kit.kernels import COMPILE_LOGGER, _LazyKernel
from flowecg.spec.load import load_pipeline
from flowecg.testing import apply_node, kernel_lists, synthetic_ecg

STRANGER = """
from typing import NamedTuple
from flowecg import Node, Samples, Signal, kernel

class Span(NamedTuple):
    values: Samples
    first: int

@kernel(cache=False)
def first_of(span):
    return span.values[span.first, 0]

class Peek(Node, name="acme.peek"):
    def process(self, signal: Signal) -> Signal:
        first_of(Span(signal.data, 0))
        return signal
"""


def test_the_lists_of_kernels_are_current_and_give_the_types_that_a_run_uses():
    listed = {path: path.read_text() for path in make_kernel_list.PLUGINS.glob("*/kernels.json")}
    assert make_kernel_list.files() == listed, "run `make kernels`"
    calls = [
        call for text in listed.values() for each in json.loads(text).values() for call in each
    ]
    compile_for, added = _LazyKernel.compile_for, {}

    def counting(kernel, *arguments):
        before = len(kernel.dispatcher.signatures)
        compile_for(kernel, *arguments)
        added[kernel] = kernel.dispatcher.signatures[before:]

    with mock.patch.object(_LazyKernel, "compile_for", counting):
        for call in calls:
            compile_call(*call)
    assert len(added) > 30
    assert len(added) == len(set(map(str, calls))), "a kernel compiles twice; declare `read_only`"
    assert {kernel.__name__: types for kernel, types in added.items() if types} == {}


def test_any_package_can_list_its_kernels(tmp_path, monkeypatch):
    (folder := tmp_path / "acme_listed").mkdir()
    (folder / "__init__.py").write_text(STRANGER)
    monkeypatch.syspath_prepend(tmp_path)
    package, signal = importlib.import_module("acme_listed"), synthetic_ecg(2)[0]
    texts = kernel_lists(lambda: apply_node(package.Peek, signal=signal))
    used = package.first_of.dispatcher.signatures
    for damaged in ("{", "[]", '{"acme.peek": 1}'):
        (folder / "kernels.json").write_text(damaged)
        assert listed_calls(package.Peek) == []
    (folder / "kernels.json").write_text(texts["acme_listed"])
    importlib.reload(package)
    (call,) = listed_calls(package.Peek)
    compile_call(*call)
    assert str(package.first_of.dispatcher.signatures) == str(used)
    del sys.modules["acme_listed"]


@pytest.mark.parametrize(
    ("pipeline", "cores", "compiled", "started"),
    [("beats", 2, 3, 1), ("beats", 2, 0, 0), ("beats", 1, 3, 0), ("rr@0.1", 2, 3, 0)],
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
