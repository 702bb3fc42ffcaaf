"""The verdict on each window of one lead."""

from pathlib import Path

import numpy as np

from flowecg import Indices, Perceptron, Quality, Samples, kernel
from flowecg_quality.complexes import complex_rates_bpm
from flowecg_quality.faults import hum_share, survey
from flowecg_quality.features import WindowBounds, measure

WEIGHTS = Path(__file__).with_name("weights.npz")
_OF_BEATS = ("", "too fast", Quality.NOISE, "missed beats", Quality.NO_HEARTBEAT)
REASONS = np.array([*_OF_BEATS, "hum", "clipped", "flat", Quality.GAP])
"""With several leads, a window gets the earliest of their reasons."""
USABLE, TOO_FAST, NOISE, MISSED, NO_HEARTBEAT, HUM, CLIPPED, FLAT, GAP = range(len(REASONS))

HUMAN_MAX_RATE_BPM = 300.0
SKIPPED_RATIO = 1.3
"""With this many complexes to each beat, the detector has not kept up."""
LEAST_LOG_ODDS = 0.8
SAMPLE_EVERY = 3
SURE_LOG_ODDS = 2.5
FLAT_S = 2.5
MOST_MISSING = 0.1
MOST_AT_RAIL = 0.15
BASELINE_SHARE = 0.35
MOST_HUM = 0.5
LOWEST_HUM_FS_HZ = 99.0


def log_odds(
    lead: Samples,
    fs: float,
    tempo: float,
    beats: Indices,
    windows: WindowBounds,
    mean_rr_ms: Samples,
) -> Samples:
    """The log odds that each window's beats are right. A sample of them settles most windows."""
    network = Perceptron.load(WEIGHTS, "quality.weights", "quality.bias")
    result = np.empty(len(mean_rr_ms))
    left = np.arange(len(result))
    for every in (SAMPLE_EVERY, 1):
        if len(left):
            features = measure(lead, fs, tempo, beats, windows, mean_rr_ms, every, left)
            result[left] = own = np.where(features[:, -1], network(features), -np.inf)
            left = left[~(own > SURE_LOG_ODDS)]
    return result


def judge(
    lead: Samples,
    fs: float,
    tempo: float,
    beats: Indices,
    windows: WindowBounds,
    mean_rr_ms: Samples,
) -> Indices:
    """Each window's index into `REASONS`."""
    starts, ends, verdicts = windows.starts, windows.ends, np.empty(len(mean_rr_ms), np.int64)
    trust = log_odds(lead, fs, tempo, beats, windows, mean_rr_ms)
    _name(fs, starts, ends, mean_rr_ms, trust, *survey(lead, fs, starts, ends), verdicts)
    failed = (~(trust > LEAST_LOG_ODDS) & (verdicts < FLAT)).nonzero()[0]
    if len(failed) and fs >= LOWEST_HUM_FS_HZ:
        verdicts[failed[hum_share(lead, fs, starts[failed], ends[failed]) > MOST_HUM]] = HUM
    _check_complexes(lead, fs, tempo * HUMAN_MAX_RATE_BPM, windows, 60_000 / mean_rr_ms, verdicts)
    return verdicts


def _check_complexes(
    lead: Samples,
    fs: float,
    limit_bpm: float,
    windows: WindowBounds,
    found_bpm: Samples,
    verdicts: Indices,
) -> None:
    """Write `TOO_FAST` and `MISSED`. Half the beats of too fast a heart may pass for a rhythm."""
    is_doubted = (verdicts != USABLE) | (found_bpm > limit_bpm / 2)
    doubted = (is_doubted & (verdicts < HUM)).nonzero()[0]
    rates_bpm = complex_rates_bpm(lead, fs, windows.starts[doubted], windows.ends[doubted])
    if rates_bpm.any():
        verdicts[doubted[(rates_bpm > 0) & (verdicts[doubted] == NO_HEARTBEAT)]] = MISSED
        is_too_fast = rates_bpm > np.fmax(limit_bpm, SKIPPED_RATIO * found_bpm[doubted])
        is_too_fast |= (rates_bpm > limit_bpm) & (verdicts[doubted] != USABLE)
        verdicts[doubted[is_too_fast]] = TOO_FAST


@kernel
def _name(
    fs: float,
    starts: Indices,
    ends: Indices,
    mean_rr_ms: Samples,
    trust: Samples,
    missing: Samples,
    flat: Samples,
    at_rail: Samples,
    verdicts: Indices,
) -> None:
    """Write the verdicts that need no further look at the samples."""
    for window in range(len(verdicts)):
        is_trusted, rail, rr_ms = (
            trust[window] > LEAST_LOG_ODDS,
            at_rail[window],
            mean_rr_ms[window],
        )
        flat_s = flat[window] * (ends[window] - starts[window]) / fs
        # In a signal without noise, the baseline itself may be the lowest value.
        is_baseline = (rail > BASELINE_SHARE) & is_trusted & (1000 * flat_s < rr_ms)
        if missing[window] > MOST_MISSING:
            verdicts[window] = GAP
        elif (flat_s >= FLAT_S) | ((flat[window] == 1) & (rail > 0)):
            verdicts[window] = FLAT
        elif (rail > MOST_AT_RAIL) & (not is_baseline):
            verdicts[window] = CLIPPED
        else:
            verdicts[window] = USABLE if is_trusted else NOISE if rr_ms > 0 else NO_HEARTBEAT
