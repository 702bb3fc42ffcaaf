"""The 12-lead sheet, drawn in millimetres so that it prints to scale."""

import numpy as np

from flowecg import STANDARD_LEADS, Samples, Signal, standard_lead
from flowecg_report.page import Html, tag

SHEET_S = 10.0
_INK, _PEN_MM = "#111", 0.25
_MM_PER_S, _MM_PER_MV = 25.0, 10.0
_MARGIN_MM, _ROWS, _COLUMNS = 10, 3, 4
_USUAL_GAPS_MM, _LEAST_GAPS_MM = (20.0, 30.0, 30.0, 30.0, 20.0), (11, 14, 14, 14, 2)
"""From the top to the first row's level, between the rows, and to the bottom."""
_CLEARANCE_MM = 1.0
_WIDTH_MM, _HEIGHT_MM = 265, 130
_UNSCALED_HEIGHT_MM = 25.0


def has_twelve_leads(signal: Signal) -> bool:
    return set(map(standard_lead, signal.channels)) >= set(STANDARD_LEADS)


def twelve_lead_sheet(signal: Signal) -> list[Html]:
    """Ten seconds as three rows of four leads, above a rhythm strip of lead II.

    No two rows overlap: they move apart, and if that is not enough the gain is halved.
    """
    names = list(map(standard_lead, signal.channels))
    per_column = round(SHEET_S * signal.fs / _COLUMNS)
    places = [(lead, index % _ROWS, index // _ROWS) for index, lead in enumerate(STANDARD_LEADS)]
    rows = np.full((_ROWS + 1, _COLUMNS, per_column), np.nan)
    for lead, row, column in places:
        values = signal.lead(names.index(lead))
        first = column * per_column
        if np.isnan(values[first : first + per_column]).all():  # It was recorded at another time.
            first = int(np.isnan(values).argmin())
        piece = centred(values[first : first + per_column])
        rows[row, column, : len(piece)] = piece
    rhythm = centred(signal.lead(names.index("II")))[: rows[_ROWS].size]
    rows[_ROWS].flat[: len(rhythm)] = rhythm

    in_mv = signal.unit == "mV"
    largest = np.ptp(np.nan_to_num(rows), axis=2).max()
    gains, levels = _fitted(rows, _MM_PER_MV if in_mv else _UNSCALED_HEIGHT_MM / (largest or 1.0))
    rows *= gains[..., None]
    x_mm = _MARGIN_MM + np.arange(rows[0].size).reshape(_COLUMNS, -1) / signal.fs * _MM_PER_S
    parts = [_grid(1, "#f8dedb"), _grid(5, "#eeaaa4")]
    parts.append(trace(x_mm.ravel(), levels[_ROWS] - rows[_ROWS].ravel()))
    for _, row, column in places:
        shown = x_mm[column] < x_mm[column, -1] - 1
        parts.append(trace(x_mm[column, shown], levels[row] - rows[row, column, shown]))
    for lead, row, column in [*places, ("II", _ROWS, 0)]:
        left, level = f"{x_mm[column, 0] + 1:.1f}", levels[row]
        parts.append(
            tag("text", lead, x=left, y=f"{level - 6:.1f}", font_size=3.5, font_weight=600)
        )
        if in_mv and column == 0:
            limb, chest = gains[row, [0, -1]]
            parts.append(
                _pen(f"M1 {level:.2f}h1.5v{-limb:g}h2.5v{limb - chest:g}h2.5v{chest:g}h1.5")
            )
    size = {"width": f"{_WIDTH_MM}mm", "height": f"{_HEIGHT_MM}mm"}
    drawing = tag("svg", *parts, viewBox=f"0 0 {_WIDTH_MM} {_HEIGHT_MM}", role="img", **size)
    limb, chest = gains[0, [0, -1]]
    scale: list[object] = [
        f"{limb:g} mm/mV" if in_mv else "heights not to scale, since the input is not in volts"
    ]
    if chest != limb:
        scale += [", ", tag("b", f"chest leads {chest:g} mm/mV" if in_mv else "chest leads halved")]
    elif in_mv and limb != _MM_PER_MV:
        scale = [tag("b", *scale)]
    caption = "25 mm/s, ", *scale, f"; from {signal.start / signal.fs:.0f} s. Print at 100%."
    return [tag("div", drawing, class_="scroll"), tag("p", *caption, class_="note")]


def _fitted(rows: Samples, gain: float) -> tuple[Samples, Samples]:
    """The gain of each row and column, and each row's level in mm from the top."""
    known = np.nan_to_num(rows)
    above, below = known.max(axis=2).clip(0), -known.min(axis=2).clip(max=0)
    gains = np.full(above.shape, gain)
    while True:
        reaches = np.pad(above * gains, ((0, 1), (0, 0))) + np.pad(below * gains, ((1, 0), (0, 0)))
        needed = np.maximum(reaches.max(axis=1) + _CLEARANCE_MM, _LEAST_GAPS_MM)
        if (needed <= _USUAL_GAPS_MM).all():
            return gains, np.cumsum(_USUAL_GAPS_MM)
        if not (spare := _HEIGHT_MM - needed.sum()) < 0:
            return gains, np.cumsum(needed + spare / len(needed))
        if gains[0, 0] == gains[0, -1]:
            gains[:_ROWS, _COLUMNS // 2 :] /= 2
        else:
            gains[:] = gains[0, -1]


def centred(values: Samples) -> Samples:
    known = values[np.isfinite(values)]
    return values - (np.median(known) if len(known) else 0.0)


def _grid(step_mm: int, colour: str) -> Html:
    upright = "".join(f"M{x} 0V{_HEIGHT_MM}" for x in range(0, _WIDTH_MM + 1, step_mm))
    level = "".join(f"M0 {y}H{_WIDTH_MM}" for y in range(0, _HEIGHT_MM + 1, step_mm))
    return tag("path", d=upright + level, stroke=colour, stroke_width=0.15)


def trace(x_mm: Samples, y_mm: Samples, colour: str = _INK, width_mm: float = _PEN_MM) -> Html:
    known = np.isfinite(y_mm)
    commands = np.where(np.diff(known, prepend=False), "M", "L")[known]  # The pen lifts at gaps.
    return _pen(
        "".join(map("{}{:.2f} {:.2f}".format, commands, x_mm[known], y_mm[known])), colour, width_mm
    )


def _pen(path: str, colour: str = _INK, width_mm: float = _PEN_MM) -> Html:
    return tag(
        "path", d=path, fill="none", stroke=colour, stroke_width=width_mm, stroke_linejoin="round"
    )
