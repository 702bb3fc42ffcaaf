"""How a table of RR intervals differs from a table of samples."""

import numpy as np

from flowecg import ReadOptions, Samples

from ..names import VOLTAGES, SignalKind, is_event_name, is_interval_name, signal_kind
from ..text.layout import Column, Layout
from ..text.rows import first_rows
from ..text.timing import seconds_per_unit, signal_columns, time_columns

MS_PER_UNIT = {"ms": 1.0, "s": 1000.0, "us": 0.001}
SHORTEST_BEAT_S = 0.2
_LONGEST_BEAT_S = 2.5
_MOST = 0.9
_CODE_LEVELS = 3
_SHAPE_SCALES = (1, 2, 4, 8, 16)
_SHAPE_WINDOW = 128
_LEAST_WINDOWS = 4
_MOST_WINDOWS = 0.7
_SPIKY_KURTOSIS, _SPIKY_CORRELATION, _SMOOTH_CORRELATION = 5.5, -0.2, 0.93
_SURVEYED_ROWS = 20_000


def shortest_beat_s(options: ReadOptions) -> float:
    return min(SHORTEST_BEAT_S, 60 / float(options.settings.get("max_rate_bpm") or 1))


def unit_by_size(values: Samples, shortest_s: float = SHORTEST_BEAT_S) -> str | None:
    """The unit in which nearly all values are plausible intervals."""
    values = values[np.isfinite(values) & (values != 0)]
    for unit, factor in MS_PER_UNIT.items():
        usual = (values >= shortest_s * 1000 / factor) & (values <= _LONGEST_BEAT_S * 1000 / factor)
        if len(values) and usual.mean() >= _MOST:
            return unit
    return None


def is_waveform(values: Samples) -> bool:
    """Whether values of the size of intervals, such as ADC counts, are shaped like an ECG.

    At the scale of its QRS, an ECG changes in spikes nearly all the time. Intervals change
    evenly, and where one is odd the next change undoes it.
    """
    values = values[np.isfinite(values)][:_SURVEYED_ROWS]
    for scale in _SHAPE_SCALES:
        changes = np.diff(values[: len(values) // scale * scale].reshape(-1, scale).mean(axis=1))
        count = len(changes) // _SHAPE_WINDOW
        if count < _LEAST_WINDOWS or not changes.any():
            break
        windows = changes[: count * _SHAPE_WINDOW].reshape(count, -1) / np.abs(changes).max()
        power = np.mean(windows**2, axis=1)
        runs_on = np.mean(windows[:, 1:] * windows[:, :-1], axis=1)
        is_spiky = np.mean(windows**4, axis=1) > _SPIKY_KURTOSIS * power**2
        is_smooth = runs_on > _SMOOTH_CORRELATION * power
        if np.mean((is_spiky & (runs_on > _SPIKY_CORRELATION * power)) | is_smooth) > _MOST_WINDOWS:
            return True
    return False


def interval_column(
    layout: Layout, shortest_s: float = SHORTEST_BEAT_S, *, any_size: bool = False
) -> Column | str:
    """The column of intervals, or else why the table is taken for a signal.

    Values may be of `any_size` once the user has stated their unit.
    """
    times, signals = time_columns(layout), signal_columns(layout)
    named = [each for each in signals if is_interval_name(each.name)]
    for each in signals:
        is_lead = each.is_ecg or signal_kind(each.name, each.unit) == SignalKind.ECG
        is_signal = (is_lead or each.unit in VOLTAGES) and not is_interval_name(each.name)
        if is_signal and not (named and _differs_by_row(named[0].head)):
            return f"the column {each.name!r} is a waveform"
    if named:
        return max(named, key=lambda each: unit_by_size(each.head, shortest_s) is not None)
    if layout.preamble.rates:
        return "it states a sampling rate"
    if any(_steps_faster_than_beats(each, layout, shortest_s) for each in times):
        return "its rows follow each other faster than beats"
    unnamed = [each for each in signals if each.is_ecg is None]
    stands_alone = layout.width - len(times) == 1
    codes = [each for each in unnamed if _holds_codes(each, stands_alone)]
    unnamed = [each for each in unnamed if not any(each is other for other in codes)]
    sized = [each for each in unnamed if unit_by_size(each.head, shortest_s)]
    if any_size and not sized:
        sized = [each for each in unnamed if np.mean(each.head > 0) >= _MOST]
    sized = [each for each in sized if each.unit in ("unknown", "ms", "s", "us")]
    if not sized and (like := [e for e in codes if unit_by_size(e.head, shortest_s)]):
        return f"the column {like[0].name!r} holds a trigger or a setting (if not, give --channel)"
    if not sized:
        return (
            f"its values lie within {shortest_s:.2g} to {_LONGEST_BEAT_S} s neither as s nor as ms "
            "(for a small animal, set `max_rate_bpm`; for sample counts, give --fs)"
        )
    values = first_rows(layout, sized[:1], _SURVEYED_ROWS)[0][:, 0]
    return "its values are shaped like a waveform" if is_waveform(values) else sized[0]


def _holds_codes(column: Column, stands_alone: bool) -> bool:
    """Whether it is a trigger, or a setting in a list of channels, whatever its size."""
    values = column.head[np.isfinite(column.head)]
    levels = len(np.unique(values))
    has_few_levels = levels <= _CODE_LEVELS and 2 * levels <= len(values)
    has_zeros = bool((values == 0).any())
    is_code = has_few_levels and (has_zeros or not stands_alone)
    return is_code or is_event_name(column.name) or 2 * len(values.nonzero()[0]) < len(values)


def _differs_by_row(values: Samples) -> bool:
    """Beside an ECG, an interval is repeated or left empty until the next beat."""
    return 2 * int((np.abs(np.diff(values)) > 0).sum()) >= len(values) - 1


def _steps_faster_than_beats(column: Column, layout: Layout, shortest_s: float) -> bool:
    times = column.head[np.isfinite(column.head)]
    unit_s = seconds_per_unit(column, layout.settings.time_unit) or 1.0
    return len(times) > 2 and 0 < (times[-1] - times[0]) * unit_s < shortest_s * (len(times) - 1)
