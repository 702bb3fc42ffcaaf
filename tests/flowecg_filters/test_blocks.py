"""The small blocks of the published detectors, against their equations."""

import math

import numpy as np
import pytest

from flowecg import InputError, NodeRef, Signal
from flowecg.testing import apply_node, synthetic_ecg

FS = 100
NOISE = Signal(np.random.default_rng(0).normal(size=500), FS)


def result(name, signal=NOISE, **settings):
    return apply_node(name, settings, signal=signal, chunk=37).lead()


def test_difference_and_moving_sum():
    np.testing.assert_allclose(result("filter.difference")[1:], np.diff(NOISE.lead()))
    summed = np.convolve(NOISE.lead(), np.ones(7), "valid")
    np.testing.assert_allclose(result("filter.moving_sum", window_ms=60)[3:-3], summed)
    np.testing.assert_array_equal(result("filter.moving_sum", window_ms=0), NOISE.lead())


def test_subtraction_waits_for_the_later_signal_and_refuses_another_rate():
    other = NOISE.with_data(np.arange(500))
    difference = apply_node("filter.subtract", signal=NOISE, other=other, chunk=37)
    np.testing.assert_array_equal(difference.data, NOISE.data - other.data)
    with pytest.raises(InputError, match="at 50 Hz from 1 at 100 Hz"):
        apply_node("filter.subtract", signal=NOISE, other=Signal(np.zeros(250), 50))


def test_a_flag_can_take_the_maximum_of_each_span():
    values = np.zeros(350)
    values[[10, 20, 110, 120, 210, 340]] = 10, 4, 1, 0.4, 3, 1
    values[130:140] = np.nan
    flag = apply_node("flag.record_maximum", {"span_s": 1}, signal=Signal(values, 100))
    assert np.flatnonzero(flag.lead() == 1).tolist() == [10, 110, 210]


def test_flags_compare_with_the_maximum_of_the_record_or_of_a_window():
    signal = Signal([0, 4, 1, 0, np.nan, 0, 0, 0, 0, 5, 10, 6], 10)
    whole = result("flag.record_maximum", signal)
    np.testing.assert_array_equal(whole, [0, 0, 0, 0, np.nan, 0, 0, 0, 0, 0, 1, 1])
    running = result("flag.running_maximum", signal, window_s=0.4)
    np.testing.assert_array_equal(running, [0, 1, 0, 0, np.nan, 0, 0, 0, 0, 0, 1, 1])
    assert NodeRef(use="flag.record_maximum").lookahead_s == math.inf


def test_the_published_bilateral_is_equation_1_with_one_sigma():
    ecg = synthetic_ecg(10, 125)[0]
    lead = ecg.lead()
    sigma = 0.4 * np.median(np.ptp(lead.reshape(5, -1), axis=1))
    windows = np.lib.stride_tricks.sliding_window_view(lead, 15)
    weights = np.exp(-(np.arange(-7, 8) ** 2) / (2 * 7.5**2))
    weights = weights * np.exp(-((windows - lead[7:-7, None]) ** 2) / (2 * sigma**2))
    expected = (windows * weights).sum(axis=1) / weights.sum(axis=1)
    background = result("background.bilateral_published", ecg)
    np.testing.assert_allclose(background[7:-7], expected, atol=1e-12)


def test_the_morphological_filter_removes_a_spike_and_keeps_a_step():
    step = np.repeat([0.0, 1.0], 50)
    spiky = Signal(step + 5 * (np.arange(100) == 20), 360)
    np.testing.assert_array_equal(result("filter.morphological", spiky), step)


def test_resampling_to_no_rate_passes_the_signal_at_once():
    np.testing.assert_array_equal(result("filter.resample", rate_hz=None), NOISE.lead())
    assert NodeRef(use="filter.resample", settings={"rate_hz": None}).lookahead_s == 0
