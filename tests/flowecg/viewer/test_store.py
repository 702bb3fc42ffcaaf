"""The min-max pyramid against plain minima and maxima."""

import contextlib
import re
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import flowecg
from flowecg import Signal
from flowecg.viewer.leads.store import SignalStore

DATA = np.random.default_rng(0).normal(size=(100_003, 2)).astype(np.float32)
DATA[20_000:29_000, 1] = np.nan
DATA[-1] = 9


@given(
    chunk=st.integers(3_000, 110_000),
    start=st.integers(-1_000, 100_000),
    length=st.integers(1, 120_000),
    columns=st.integers(3, 300),
)
def test_a_trace_has_every_extreme_of_its_stretch(chunk, start, length, columns):
    first, *rest = (
        Signal(DATA[at : at + chunk], 250, start=at) for at in range(0, len(DATA), chunk)
    )
    with contextlib.closing(SignalStore(first)) as store:
        for each in rest:
            store.append(each)
        store.finish()
        (trace,) = store.traces([1], start, start + length, columns)
    assert len(trace.values) <= 3 * columns + 8
    origin = round(trace.start - (trace.step - 1) / 2)
    steps = trace.values.reshape(-1, 2 if trace.envelope else 1)
    assert origin <= max(start, 0)
    assert origin + len(steps) * trace.step >= min(start + length, len(DATA))
    for index, bounds in enumerate(steps):
        part = DATA[origin + index * trace.step :][: trace.step, 1]
        np.testing.assert_array_equal(bounds[[0, -1]], [np.fmin.reduce(part), np.fmax.reduce(part)])


def test_the_viewer_colours_beats_as_plots_and_reports_do():
    script = Path(flowecg.__file__).parent / "viewer" / "static" / "shared" / "colours.js"
    found = re.findall(r'(\w): \{ name: "\w+", colour: "(#\w+)"', script.read_text("utf-8"))
    assert dict(found) == flowecg.LABEL_COLOURS
