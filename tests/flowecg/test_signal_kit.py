"""The helpers that plugins share, against independent implementations."""

import statistics
import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as scipy_signal

import flowecg
from flowecg import Beats, Node, Quality, Spans, UnusableSpans, nan_medians
from flowecg.testing import apply_node

values = st.lists(st.one_of(st.floats(-9, 9), st.just(np.nan)), max_size=12)


def nanmedian(array, **options):
    with warnings.catch_warnings(action="ignore"):
        return np.nanmedian(array, **options)


@pytest.mark.parametrize(("half", "cutoff", "beta"), [(5, 0.1, 4.0), (40, 0.02, 8.6), (9, 0.45, 0)])
def test_windowed_sinc_equals_firwin(half, cutoff, beta):
    expected = scipy_signal.firwin(2 * half + 1, cutoff, window=("kaiser", beta), fs=1)
    taps = flowecg.windowed_sinc(np.arange(-half, half + 1), cutoff, half, beta)
    np.testing.assert_allclose(taps, expected, atol=1e-12)


@given(values)
def test_median_skips_missing_values(listed):
    array = np.array(listed, float)
    np.testing.assert_allclose(flowecg.median(array, np.empty(12)), nanmedian(array))


@given(values, st.lists(st.integers(0, 12), min_size=1, max_size=5), st.integers(1, 3))
def test_run_medians(listed, cuts, fewest):
    array = np.array(listed, float)[:, None]
    edges = np.minimum(sorted(cuts), len(array))
    runs = np.split(array[:, 0], edges)[1:-1]
    expected = [nanmedian(run) if np.isfinite(run).sum() >= fewest else np.nan for run in runs]
    np.testing.assert_allclose(flowecg.run_medians(array, edges, fewest)[:, 0], expected)


@given(st.lists(st.integers(0, 9), min_size=1))
def test_counted_median(listed):
    assert flowecg.counted_median(Counter(listed)) == np.median(listed)


@pytest.mark.parametrize(
    ("name", "lead"),
    [
        *[("MLII", "II"), ("DIII", "III"), ("D1", "I"), ("Lead aVF", "aVF"), ("AVR", "aVR")],
        *[("ECG V4R", "V4R"), ("v1", "V1"), ("V2-V1", None), ("-aVR", None), ("ECG1", None)],
    ],
)
def test_standard_lead(name, lead):
    assert flowecg.standard_lead(name) == lead


def test_unusable_spans_by_channel_and_under_the_older_column_name():
    spans = UnusableSpans()
    columns = {"start": [10, 30], "end": [20, 40], "channel": ["I", ""], "reliable": [False] * 2}
    spans.add(Spans(columns, fs=1, until=40))
    starts, ends = [0, 5, 20, 39], [9, 10, 29, 50]
    assert spans.touches(starts, ends).tolist() == [False, True, False, True]
    assert spans.touches(starts, ends, "II").tolist() == [False, False, False, True]
    with pytest.raises(flowecg.InputError, match="no column usable"):
        Quality.accept(Spans({"start": [], "end": []}, fs=1, until=0))


class DropMarked(Node, name="test.drop"):
    def process(self, beats: Beats) -> Beats:
        return beats.take(beats["keep"])


@given(
    st.lists(st.tuples(st.integers(20, 200), st.booleans(), st.integers(0, 5)), min_size=1),
    st.sampled_from([None, 37, 300]),
)
def test_dropping_beats_keeps_intervals_right(rows, chunk):
    steps, keep, gap_code = map(np.array, zip(*rows, strict=True))
    sample, follows_gap = np.cumsum(steps), gap_code == 0
    follows_gap[0] = True
    columns = {"sample": sample, "time_s": sample / 100, "keep": keep}
    columns["rr_ms"] = np.where(follows_gap, np.nan, steps * 10.0)
    kept = apply_node(DropMarked, beats=Beats(columns, fs=100, until=sample[-1] + 1), chunk=chunk)
    expected = np.diff(sample[keep], prepend=np.nan) * 10
    expected[np.diff(np.cumsum(follows_gap)[keep], prepend=0) > 0] = np.nan
    np.testing.assert_allclose(kept["rr_ms"], expected)


@given(st.lists(st.floats(-9, 9) | st.just(np.nan), max_size=8), st.integers(1, 4))
def test_nan_medians_are_those_of_the_known_values(values, fewest):
    known, rows = [each for each in values if each == each], np.array([values] * 2)
    for upper, plain in ((False, statistics.median), (True, statistics.median_high)):
        expected = plain(known) if len(known) >= fewest else np.nan
        np.testing.assert_array_equal(nan_medians(rows, 1, fewest, upper=upper), [expected] * 2)
