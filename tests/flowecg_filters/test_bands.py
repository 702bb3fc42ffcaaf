import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowecg import PipelineError, Signal
from flowecg.testing import apply_node, synthetic_ecg
from flowecg_filters.fir import convolve_symmetric


def tone(hz, fs, duration_s=20.0):
    return Signal(np.sin(2 * np.pi * hz * np.arange(round(duration_s * fs)) / fs + 1), fs)


def middle(values):
    return values[len(values) // 4 : -len(values) // 4]


@pytest.mark.parametrize("fs", [130.4, 360, 2000])
@pytest.mark.parametrize(
    ("name", "settings", "gains"),
    [
        ("filter.lowpass", {}, {1: 1, 20: 1, 40: 0.5, 61: 0}),
        ("filter.lowpass", {"cutoff_hz": 2}, {0.5: 1, 2: 0.5, 3.1: 0, 15: 0, 31: 0, 62.5: 0}),
        ("filter.lowpass", {"transition_hz": 10}, {34: 1, 40: 0.5, 46: 0}),
        ("filter.highpass", {}, {0.2: 0, 0.5: 0.5, 0.8: 1, 8: 1, 50: 1}),
        ("filter.bandpass", {"low_hz": 8, "high_hz": 12}, {5: 0, 8: 0.5, 10: 1, 12: 0.5, 15: 0}),
    ],
)
def test_tones_keep_their_phase_and_get_the_stated_gain(name, settings, gains, fs):
    for hz, gain in gains.items():
        signal = tone(hz, fs)
        result = apply_node(name, settings, signal=signal).lead()
        assert np.abs(middle(result - gain * signal.lead())).max() < 0.02, f"at {hz} Hz"


@given(st.integers(0, 1000), st.integers(1, 9), st.integers(1, 4), st.integers(1, 1200))
def test_kernel_matches_plain_convolution(seed, tap_count, spacing, length):
    random = np.random.default_rng(seed)
    taps = random.uniform(0.1, 1, tap_count)
    taps /= 2 * taps.sum() - taps[0]
    dense = np.zeros(2 * (tap_count - 1) * spacing + 1)
    dense[::spacing] = np.concatenate([taps[:0:-1], taps])
    values = Signal(random.normal(size=length + len(dense) - 1), 1).lead()
    expected = np.convolve(values, dense, "valid")
    np.testing.assert_allclose(convolve_symmetric(values, taps, spacing), expected, atol=1e-12)


def test_the_convolution_rounds_as_plain_sums_do():
    values, taps = np.random.default_rng(0).normal(size=108), [0.4, 0.13, 0.09, 0.05, 0.03]
    centre = values[4:-4]
    a, b, c, d = (
        taps[k] * (values[4 - k :][:100] + values[4 + k :][:100] - 2 * centre) for k in range(1, 5)
    )
    np.testing.assert_array_equal(
        convolve_symmetric(values, np.array(taps), 1), a + b + (c + d) + centre
    )


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("filter.lowpass", {}),
        ("filter.bandpass", {}),
        ("filter.highpass", {"cutoff_hz": 30}),
        ("filter.bandpass", {"low_hz": 30}),
    ],
)
def test_cutoff_above_nyquist_adapts_with_a_warning(name, settings):
    warnings, signal = [], tone(5, 50)
    result = apply_node(name, settings, warnings=warnings, signal=signal).lead()
    assert "Nyquist frequency of 25 Hz" in warnings[0]
    assert np.abs(middle(result - (0 if settings else signal.lead()))).max() < 0.05


def test_band_must_be_in_order():
    with pytest.raises(PipelineError, match=r"low_hz \(50\) must be below high_hz \(40\)"):
        apply_node("filter.bandpass", {"low_hz": 50}, signal=tone(1, 250))


@pytest.mark.parametrize("method", ["highpass", "median", "morphological"])
def test_baseline_removes_wander_and_keeps_r(method):
    signal, beats = synthetic_ecg(40, 500)
    peaks = beats["sample"][5:-5]
    wander = 0.5 * np.sin(2 * np.pi * 0.1 * np.arange(len(signal)) / 500)
    result = apply_node(
        f"baseline.{method}", signal=signal.with_data(signal.lead() + wander)
    ).lead()
    assert np.std(result[peaks - 35]) < 0.03
    np.testing.assert_allclose(result[peaks] - result[peaks - 35], 1.0, atol=0.05)


def test_highpass_baseline_keeps_the_st_level():
    signal, beats = synthetic_ecg(40, 500)
    peaks, clean = beats["sample"][5:-5], signal.lead().copy()
    clean[peaks[:, None] + np.arange(15, 110)] += 0.2
    wander = 0.5 * np.sin(2 * np.pi * 0.1 * np.arange(len(clean)) / 500)
    result = apply_node("baseline.highpass", signal=signal.with_data(clean + wander)).lead()

    def st_level(lead):
        return lead[peaks + 50] - lead[peaks - 35]

    assert abs(np.mean(st_level(result) - st_level(clean))) < 0.015


def test_highpass_baseline_leaves_no_step_or_slope_after_a_pulse():
    """A causal filter at 0.5 Hz would fall 0.8 mV below the onset level."""
    pulse = np.zeros(10_000)
    pulse[5000:5050] = 3.0
    result = apply_node("baseline.highpass", signal=Signal(pulse, 500)).lead()
    assert abs(result[5060] - result[4990]) < 0.01
    assert np.abs(np.diff(result[5060:5100])).max() * 500 < 0.3
