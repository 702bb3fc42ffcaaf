"""Each published detector does its source's steps, and has none of our rescues."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowecg import InputError, NodeRef, Signal
from flowecg.testing import apply_node, synthetic_ecg
from flowecg_filters.runs import intervals_of
from flowecg_qrs.published.refractory import Peak, refractory_period
from tests.shipped import graph_names

FS = 500
REFRACTORY, BILATERAL = "qrs.refractory_published", "qrs.etri_bilateral_published"


def pulses(times_s, heights=1.0, end_s=0.5):
    t = np.arange(round((max(times_s) + end_s) * FS))[:, None] / FS
    return (heights * np.exp(-0.5 * ((t - times_s) / 0.011) ** 2)).sum(axis=1)


def found_s(name, lead, warnings=None, **settings):
    output = apply_node(name, settings, signal=Signal(lead, FS), warnings=warnings)
    return (output["beats"] if isinstance(output, dict) else output)["time_s"]


@pytest.mark.parametrize("name", graph_names("qrs.*_published"))
def test_a_clean_ecg_in_any_unit(name):
    signal, beats = synthetic_ecg(12, FS)
    for lead in (signal.lead(), 200 * signal.lead() + 30_000):
        np.testing.assert_allclose(found_s(name, lead), beats["time_s"], atol=0.025)


@pytest.mark.parametrize("name", graph_names("qrs.*_published"))
def test_only_etri_needs_the_whole_record(name):
    assert math.isinf(NodeRef(use=name).lookahead_s) == ("etri" in name)


@pytest.mark.parametrize("name", graph_names("qrs.*_published"))
def test_several_leads_are_refused(name):
    with pytest.raises(InputError, match=r"use qrs\.vote"):
        apply_node(name, {"channel": "all"}, signal=synthetic_ecg(3, FS, ("I", "II"))[0])


def test_kurtosis_is_the_slope_of_both_flanks_at_half_height():
    triangle = np.interp(np.arange(1000), [480, 500, 540], [0, -2, 0])
    peaks = apply_node("peaks.kurtosis", signal=Signal(triangle, 1000))
    assert (peaks["sample"].tolist(), peaks["potential"].tolist()) == ([500], [2])
    assert peaks["kurtosis"] == pytest.approx([2 / 20 + 2 / 40])


def test_the_period_changes_by_an_eighth_of_a_percent_per_percent():
    previous = Peak(0, 1.0, 2.0)
    assert refractory_period(Peak(9, 1.08, 2.0), previous, 300, 0.125) == pytest.approx(297)
    assert refractory_period(Peak(9, 0.92, 1.84), previous, 300, 0.125) == pytest.approx(306)


def test_the_adaptation_decides_whether_a_higher_peak_replaces_a_candidate():
    """The reference period is 350 ms, and the higher peak comes after 330 ms."""
    times_s = np.r_[np.arange(1, 8), 7.33]
    lead = pulses(times_s, np.r_[np.ones(6), 1.5, 1.8])
    np.testing.assert_allclose(found_s(REFRACTORY, lead), times_s, atol=0.01)
    np.testing.assert_allclose(
        found_s(REFRACTORY, lead, period_gain=0), np.delete(times_s, 6), atol=0.01
    )


def test_a_small_peak_is_dropped_if_its_own_longer_period_reaches_back_to_r():
    """R's period ends after 350 ms, and that of a peak half as high is 394 ms."""
    for late_s, count in ((0.38, 6), (0.43, 7)):
        lead = pulses(np.r_[np.arange(1, 7), 5 + late_s], np.r_[np.ones(6), 0.5])
        assert len(found_s(REFRACTORY, lead)) == count


def test_the_threshold_is_a_fifth_of_the_previous_r_alone():
    heights = np.array([1, 1, 1, 0.25, 0.06, 0.25, 1, 0.15, 1])
    found = found_s(REFRACTORY, pulses(np.arange(1, 10), heights))
    np.testing.assert_allclose(found, [1, 2, 3, 4, 5, 6, 7, 9], atol=0.01)


def test_one_large_artefact_ends_detection_with_a_warning():
    warnings, times_s = [], np.arange(1, 21)
    found = found_s(REFRACTORY, pulses(times_s, np.where(times_s == 5, 8, 1)), warnings)
    np.testing.assert_allclose(found, times_s[:5], atol=0.01)
    assert "no R was found for over 10 s" in warnings[0]


@given(st.lists(st.booleans(), max_size=60), st.integers(0, 3), st.sampled_from([4, 9, math.inf]))
def test_intervals_match_a_plain_version(flags, join, longest):
    expected = []
    for sample in np.flatnonzero(flags):
        if expected and sample - expected[-1][1] <= join and sample - expected[-1][0] < longest:
            expected[-1] = (expected[-1][0], sample + 1)
        else:
            expected.append((sample, sample + 1))
    assert list(intervals_of(np.flatnonzero(flags), join, longest)) == expected


def test_etri_gives_the_runs_of_e_above_half_its_maximum_and_r_at_their_tops():
    signal = synthetic_ecg(12, FS)[0]
    background = apply_node("background.bilateral_published", signal=signal)
    e = np.convolve(np.abs(signal.lead() - background.lead()), np.ones(61), "same")
    runs = np.flatnonzero(np.diff(e > e.max() / 2, prepend=False, append=False)).reshape(-1, 2)
    found = apply_node(BILATERAL, signal=signal, chunk=700)
    intervals = found["intervals"]
    assert np.column_stack([intervals["start"], intervals["end"]]).tolist() == runs.tolist()
    assert found["beats"]["sample"].tolist() == [a + e[a:b].argmax() for a, b in runs]


def test_a_late_artefact_hides_the_first_beats_from_the_inflection_form_only():
    """A wave far above the bilateral filter's amplitude sigma stays in its background."""
    times_s = np.arange(1, 13) * 0.8
    lead = pulses(times_s, np.r_[np.ones(11), 5]) + np.resize([0, 1e-3], round(10.1 * FS))
    assert found_s("qrs.etri_inflection_published", lead) == pytest.approx([9.6], abs=0.01)
    np.testing.assert_allclose(found_s(BILATERAL, lead)[:11], times_s[:11], atol=0.04)


def test_slope_takes_the_maximum_or_the_minimum_of_each_section():
    times_s = np.arange(1, 9) * 0.8
    lead = pulses(times_s, np.resize([1, -1.5], 8))
    np.testing.assert_allclose(found_s("qrs.slope_published", lead), times_s, atol=0.003)
