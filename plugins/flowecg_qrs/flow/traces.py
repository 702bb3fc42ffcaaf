"""The filtered traces that all later steps read."""

import functools
from typing import NamedTuple

import numpy as np

from flowecg import kernel, notch_taps, simd
from flowecg_qrs.flow.network import Floats

MAINS_HZ = (50.0, 60.0)
BAND_HZ = (9.0, 27.0)
BAND_TOP_HZ = 35.0
NOTCH_TAPS = 5
BAND_REACH = 9
ENVELOPE_REACH = 3
REACH = NOTCH_TAPS // 2 + BAND_REACH + 2 * ENVELOPE_REACH + 1
"""How many slopes on either side a value of the envelope depends on."""
LANES, WIDE = simd.LANES, 2 * simd.LANES
"""The lengths of vectors."""
HUM_LEAK = 0.002
STEEPEST = 1e15
"""The square of a steeper slope would overflow, so it counts as a gap does."""


class Filters(NamedTuple):
    notch: Floats
    band: Floats
    """The taps right of the centre; those on the left are their negatives."""
    envelope: Floats


class Traces(NamedTuple):
    """A stretch of one lead at the working rate. The outer `REACH` values are not valid."""

    slope: Floats
    smooth: Floats
    """The slope without mains hum."""
    band_taps: Floats
    """The ECG in the band of the QRS complex is seldom needed again, so only these are kept."""
    log_envelope: Floats
    """The natural logarithm of the band's envelope, at half the working rate; -inf if flat."""


def compute_traces(slope: Floats, filters: Filters) -> Traces:
    """All traces are 0 in a gap; `slope` is changed to be so."""
    smooth = np.empty_like(slope)
    rectified, log_envelope = np.empty((2, len(slope) // 2), np.float32)
    for trace in (smooth, rectified, log_envelope):
        trace[:REACH] = trace[-REACH:] = 0
    traces = Traces(slope, smooth, filters.band, log_envelope)
    _filter(traces, filters, rectified)
    return traces


@kernel(fastmath={"contract"})
def _filter(traces: Traces, filters: Filters, rectified: Floats) -> None:
    """In each loop the last vector overlaps the one before, so that it ends with the trace."""
    (slope, smooth, _, log_envelope), (notch, band_taps, envelope_taps) = traces, filters
    last = len(slope) - NOTCH_TAPS + 1 - LANES
    for first in range(0, last + LANES, LANES):
        at = min(first, last)
        total = notch[0] * simd.load(slope, at)
        for tap in range(1, NOTCH_TAPS):
            total += notch[tap] * simd.load(slope, at + tap)
        simd.store(smooth, at + NOTCH_TAPS // 2, simd.where(abs(total) < STEEPEST, total, 0))
    margin = BAND_REACH // 2 + 1
    last = len(rectified) - margin - LANES
    for first in range(margin, last + LANES, LANES):
        at = min(first, last)
        raw = simd.load(slope, 2 * at, WIDE)
        raw = simd.where(abs(raw) < STEEPEST, raw, 0)
        simd.store(slope, 2 * at, raw)
        band = 0 * raw
        for tap in range(BAND_REACH):
            left = simd.load(smooth, 2 * at - 1 - tap, WIDE)
            band += band_taps[tap] * (left - simd.load(smooth, 2 * at + 1 + tap, WIDE))
        # A trace of the raw slope is added, so that what the notch leaves of hum has no peaks.
        size = abs(band) + HUM_LEAK * abs(raw)
        simd.store(rectified, at, simd.evens(size) + simd.odds(size))
    last = len(rectified) - 2 * ENVELOPE_REACH - LANES
    for first in range(0, last + LANES, LANES):
        at = min(first, last)
        total = envelope_taps[0] * simd.load(rectified, at)
        for tap in range(1, 2 * ENVELOPE_REACH + 1):
            total += envelope_taps[tap] * simd.load(rectified, at + tap)
        simd.store(log_envelope, at + ENVELOPE_REACH, simd.log(total))


@functools.lru_cache(maxsize=16)
def design_filters(fs: float, working_hz: float, tempo: float) -> Filters:
    """The filters for an input at `fs` Hz. The band is fitted to be alike at every rate."""
    notch = notch_taps(working_hz, [_alias_hz(mains_hz / tempo, fs) for mains_hz in MAINS_HZ])
    hz = np.linspace(0, working_hz / 2, 128)
    radians = 2 * np.pi * hz / working_hz
    delays = np.arange(NOTCH_TAPS) - NOTCH_TAPS // 2
    gain_so_far = 2 * np.sin(radians / 2) * (np.cos(np.outer(radians, delays)) @ notch)
    wanted = -np.expm1(-((hz / BAND_HZ[0]) ** 3)) * np.exp(-((hz / BAND_HZ[1]) ** 4))
    basis = 2 * np.sin(np.outer(radians, np.arange(1, BAND_REACH + 1))) * gain_so_far[:, None]
    band = np.linalg.solve(basis.T @ basis + 0.01 * np.eye(BAND_REACH), basis.T @ wanted)
    hann = np.hanning(2 * ENVELOPE_REACH + 3)[1:-1]
    return Filters(*(taps.astype(np.float32) for taps in (notch, band, hann / hann.sum())))


def _alias_hz(hz: float, rate_hz: float) -> float:
    return abs(hz - round(hz / rate_hz) * rate_hz)
