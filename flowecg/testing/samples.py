"""Synthetic ECGs whose beats are known, and the rows that a pipeline would derive from them."""

from collections.abc import Sequence

import numpy as np

from flowecg.kit.detector import BeatLog
from flowecg.kit.payloads import Beats, Column, Indices, Signal, Table
from flowecg.kit.quality import Quality

# Offset from R in s, height in mV and width in s of each wave.
_Shape = tuple[tuple[float, float, float], ...]
_CONDUCTED: _Shape = (
    (-0.16, 0.15, 0.022),
    (-0.028, -0.1, 0.008),
    (0.0, 1.0, 0.011),
    (0.03, -0.22, 0.009),
    (0.25, 0.3, 0.045),
)
_VENTRICULAR: _Shape = ((0.0, 1.4, 0.03), (0.07, -0.5, 0.025), (0.26, -0.5, 0.05))
MARKS_S = {
    "p_on": -0.21,
    "p_peak": -0.16,
    "p_off": -0.11,
    "qrs_on": -0.045,
    "qrs_off": 0.05,
    "t_on": 0.15,
    "t_peak": 0.25,
    "t_off": 0.35,
}
"""The marks that every delineator gives, in their order, and their offsets in a conducted beat."""

_SINUS = [("N", 0.85)] * 8
_VARIED_RHYTHM = [
    *_SINUS * 2,
    *[("N", 2.2)] * 16,
    *_SINUS,
    *[("N", 0.36)] * 90,
    *_SINUS,
    ("N", 5.0),
    *_SINUS,
    *[("V", 0.45)] * 8,
    *_SINUS,
    *[("V", 0.5)] * 2,
    *[("N", 1.15), ("V", 0.55)] * 6,
    *[("N", 1.15), ("N", 0.85), ("V", 0.55)] * 4,
    *_SINUS,
    *[("S", 0.45)] * 6,
    *(("N", rr_s) for rr_s in np.random.default_rng(0).uniform(0.4, 1.1, 60)),
    *[("N", 1.9)] * 20,
]
_VARIED_GAP_S = (-30.0, -27.0)
_QUALITY_WINDOW_S = 10.0


class WindowVerdicts(Quality):
    """Consecutive windows. As in a pipeline, a row is given only once its window has ended."""

    __slots__ = ()


def synthetic_ecg(
    duration_s: float = 20.0, fs: float = 250.0, channels: Sequence[str] = ("II",), seed: int = 0
) -> tuple[Signal, Beats]:
    """Sinus rhythm near 70 bpm in mV, with a little noise and wander, and its true beats."""
    random = np.random.default_rng(seed)
    count = round(duration_s * fs)
    beat_numbers = np.arange(int(duration_s / 0.7) + 1)
    rr_s = 0.85 + 0.04 * np.sin(1.3 * beat_numbers) + random.normal(0, 0.01, len(beat_numbers))
    peaks = np.rint((np.cumsum(rr_s) - 0.35) * fs).astype(np.int64)
    peaks = peaks[peaks < count - 0.1 * fs]
    signal = _signal({_CONDUCTED: peaks}, count, fs, channels, random)
    return signal, beats_on(signal, peaks)


def varied_ecg(fs: float, channels: Sequence[str]) -> tuple[Signal, Beats]:
    """Slow, fast and irregular rates, a pause, ectopy and a gap, with labelled beats.

    It ends at a slow rate, so that an episode is still open then.
    """
    signal, labels, peaks = ecg_of(_VARIED_RHYTHM, fs, channels)
    data = signal.data.copy()
    data[slice(*(round(each * fs) for each in _VARIED_GAP_S))] = np.nan
    beats = beats_on(signal := signal.with_data(data), peaks)
    return signal, beats.with_columns({"label": labels[np.isin(peaks, beats["sample"])]})


def ecg_of(
    rhythm: Sequence[tuple[str, float]], fs: float, channels: Sequence[str] = ("II",)
) -> tuple[Signal, Column, Indices]:
    """For beats given by label and preceding interval in s: the signal, labels and R peaks."""
    labels, rr_s = map(np.array, zip(*rhythm, strict=True))
    peaks = np.rint(np.cumsum(rr_s) * fs).astype(np.int64)
    shapes = {_CONDUCTED: peaks[labels != "V"], _VENTRICULAR: peaks[labels == "V"]}
    signal = _signal(shapes, peaks[-1] + round(fs), fs, channels, np.random.default_rng(0))
    return signal, labels, peaks


def _signal(
    peaks_by_shape: dict[_Shape, Indices],
    count: int,
    fs: float,
    channels: Sequence[str],
    random: np.random.Generator,
) -> Signal:
    offsets = np.arange(-round(0.3 * fs), round(0.45 * fs))
    lead = 0.05 * np.sin(2 * np.pi * 0.2 * np.arange(count) / fs)
    for waves, peaks in peaks_by_shape.items():
        shape = sum(mv * np.exp(-0.5 * ((offsets / fs - at) / sd) ** 2) for at, mv, sd in waves)
        places = peaks[:, None] + offsets
        inside = (places >= 0) & (places < count)
        np.add.at(lead, places[inside], np.broadcast_to(shape, places.shape)[inside])
    gains = np.resize([1.0, 0.7, -0.6, 1.3, 0.5, -0.9, 0.8, 1.1], len(channels))
    data = lead[:, None] * gains + random.normal(0, 0.005, (count, len(channels)))
    return Signal(data, fs, channels=channels, unit="mV")


def beats_on(signal: Signal, peaks: Indices) -> Beats:
    log = BeatLog(signal.fs)
    log.observe(signal)
    return log.emit(peaks, signal.end)


def quality_of(signal: Signal, beats: Beats) -> WindowVerdicts:
    """A window is usable, and has a heart rate, if it holds an RR interval and no gap."""
    starts = np.arange(0, len(signal), round(_QUALITY_WINDOW_S * signal.fs))
    ends = np.append(starts[1:], len(signal))[: len(starts)]

    def per_window(samples: Column, weights: Column | None = None) -> Column:
        return np.bincount(starts.searchsorted(samples, "right") - 1, weights, len(starts))

    has_rr = np.isfinite(beats["rr_ms"])
    intervals = per_window(beats["sample"][has_rr])
    total_ms = per_window(beats["sample"][has_rr], beats["rr_ms"][has_rr])
    has_gap = per_window(np.flatnonzero(np.isnan(signal.data[:, 0]))) > 0
    reason = np.select([has_gap, intervals == 0], ["gap", "no heartbeat"], "")
    columns = {"start": starts, "end": ends, "usable": reason == "", "reason": reason}
    rate_bpm = 60_000 * intervals / np.where(reason == "", total_ms, np.nan)
    return WindowVerdicts({**columns, "heart_rate_bpm": rate_bpm}, fs=signal.fs, until=len(signal))


def waves_of(signal: Signal, beats: Beats) -> Table:
    """The marks of a conducted beat, for each beat and lead."""
    samples = beats["sample"].repeat(len(signal.channels))
    marks = {name: np.rint(samples + offset_s * signal.fs) for name, offset_s in MARKS_S.items()}
    columns = {"sample": samples, "channel": np.tile(signal.channels, len(beats)), **marks}
    return Table(columns, fs=signal.fs, until=beats.until, marks=marks)
