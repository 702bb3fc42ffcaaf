"""Plotly figures, as plain data."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flowecg import LABEL_COLOURS, Events, Samples, Signal
from flowecg_report.page import escaped

Figure = dict[str, Any]
INK, RED, BLUE, GREEN, AMBER = "#1c2733", "#c5392f", "#1f6fb5", "#2e8b57", "#d9822b"
GREY = "#6b7a88"
PALETTE = [
    BLUE,
    RED,
    GREEN,
    AMBER,
    "#7b52ab",
    "#13999e",
    "#a3672b",
    "#c2529a",
    GREY,
    "#9aa61f",
    "#4db3ea",
    INK,
]
# In the colours of the viewer.
_WAVES = {
    "P": ("#0a8754", "p_on", ("p_peak",), "p_off"),
    "QRS": ("#1668c9", "qrs_on", ("q", "r", "s"), "qrs_off"),
    "T": ("#9440b8", "t_on", ("t_peak",), "t_off"),
}
_MOST_STRIP_POINTS = 5000
_FIRST_LEAD_PX, _FURTHER_LEAD_PX, _MARGINS_PX = 140, 90, 65


def numbers(values: ArrayLike, digits: int = 4) -> list[float | None]:
    """JSON numbers, with `digits` places across their range, and null for NaN."""
    array = np.asarray(values, np.float64)
    known = np.isfinite(array)
    span = float(np.ptp(array[known])) if known.any() else 0.0
    places = digits - math.ceil(math.log10(span)) if 1e-100 < span < 1e100 else digits
    listed = np.round(array, places).astype(object)
    listed[~known] = None
    return list(listed.tolist())


def figure(traces: list[Any], x_title: str, y_title: str, height: int = 260, **more: Any) -> Figure:
    axis = {"zeroline": False, "gridcolor": "#e8ecf0", "automargin": True}
    layout = {
        "height": height,
        "margin": {"l": 60, "r": 15, "t": 25, "b": 40},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "colorway": PALETTE,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "xaxis": axis | {"title": {"text": escaped(x_title)}} | more.pop("xaxis", {}),
        "yaxis": axis | {"title": {"text": escaped(y_title)}} | more.pop("yaxis", {}),
    }
    return {"data": traces, "layout": layout | more}


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str | None = None, **more: Any) -> Any:
    style = {"width": 1.2} | ({"color": colour} if colour else {})
    trace = {"x": numbers(x, 6), "y": numbers(y), "mode": "lines", "line": style}
    return trace | {"name": escaped(name)} | more


def dots(x: ArrayLike, y: ArrayLike, name: str, **marker: Any) -> Any:
    return line(x, y, name, mode="markers", marker=marker)


def strip(
    lead: Signal, beats: Events | None, waves: Events | None, spans_s: Sequence[tuple[float, float]]
) -> Figure:
    """Some seconds of one lead: labels and intervals above it, wave marks on it, spans below."""
    times, values = np.arange(lead.start, lead.end) / lead.fs, lead.lead()
    low, high = _extent(values)
    traces = [] if beats is None else _beat_marks(beats, high + 0.16 * (high - low))
    for span_s in dict.fromkeys(spans_s):
        level = np.full(2, low - 0.1 * (high - low))
        traces.append(line(span_s, level, "episode", line={"width": 4, "color": AMBER}))
    for name, (colour, onset, peaks, end) in _WAVES.items() if waves is not None else ():
        assert waves is not None
        for columns, symbol, size in (((onset, end), "line-ns-open", 13), (peaks, "circle", 5)):
            at = (
                np.concatenate([[], *(waves[each] for each in columns if each in waves)]) / waves.fs
            )
            at = at[(at >= times[0]) & (at <= times[-1])]
            marks = dots(
                at, np.interp(at, times, values), name, symbol=symbol, size=size, color=colour
            )
            traces.append(marks | {"legendgroup": name, "showlegend": symbol == "circle"})
    return _on_paper(lead, traces, _FIRST_LEAD_PX + _MARGINS_PX)


def add_leads(plot: Figure, leads: Sequence[Signal]) -> None:
    """Draw further leads below that of a strip, each on its own scale."""
    layout, total_px = plot["layout"], _FIRST_LEAD_PX + _FURTHER_LEAD_PX * len(leads)
    tops = [_FURTHER_LEAD_PX * row / total_px for row in range(len(leads), -1, -1)]
    for row, lead in enumerate(leads):
        own = _on_paper(lead, [], 0)
        plot["data"].append(own["data"][0] | {"yaxis": f"y{row + 2}"})
        domain = [tops[row + 1], tops[row] - 8 / total_px]
        layout[f"yaxis{row + 2}"] = own["layout"]["yaxis"] | {"domain": domain, "nticks": 4}
    layout["yaxis"]["domain"] = [tops[0], 1]
    layout["xaxis"] |= {"anchor": "free", "position": 0}
    layout["height"] = total_px + _MARGINS_PX


def _beat_marks(beats: Events, level: float) -> list[Any]:
    times_s, levels = beats["time_s"], np.full(len(beats), level)
    labels = beats.columns.get("label", np.full(len(beats), "")).tolist()
    colours = [LABEL_COLOURS.get(label, INK) for label in labels]
    texts = [f"<b>{escaped(label)}</b>" if label else "▾" for label in labels]
    known = np.isfinite(beats["rr_ms"])
    rr_ms = beats["rr_ms"][known]
    as_text: dict[str, Any] = {"mode": "text", "showlegend": False}
    return [
        line(times_s, levels, "beat", text=texts, textfont={"color": colours}, **as_text),
        line(times_s[known] - rr_ms / 2000, levels[known], "RR, ms", **as_text)
        | {"text": [f"{each:.0f}" for each in rr_ms], "textfont": {"size": 9, "color": GREY}},
    ]


def disagreement_strip(lead: Signal, marks: Mapping[str, ArrayLike]) -> Figure:
    """One lead, with a row of marks for each detector above it."""
    rows = [
        dots(np.asarray(found) / lead.fs, np.full(np.shape(found), row), label, size=8)
        | {"yaxis": "y2", "showlegend": False}
        for row, (label, found) in enumerate(marks.items())
    ]
    rows_px = 17 * len(rows)
    plot = _on_paper(lead, rows, 215 + rows_px)
    split = 150 / (150 + rows_px)
    plot["layout"]["yaxis"]["domain"] = [0, split - 0.02]
    plot["layout"]["yaxis2"] = {
        "domain": [split, 1],
        "range": [len(rows) - 0.5, -0.5],
        "tickvals": list(range(len(rows))),
        "ticktext": [escaped(label) for label in marks],
        "automargin": True,
        "zeroline": False,
    }
    return plot


def _on_paper(lead: Signal, marks: list[Any], height: int) -> Figure:
    stride = math.ceil(len(lead) / _MOST_STRIP_POINTS)
    start_s, end_s = lead.start / lead.fs, lead.end / lead.fs
    trace = line([], lead.lead()[::stride], lead.channels[0], INK, showlegend=False)
    del trace["x"]
    trace |= {"x0": start_s, "dx": stride / lead.fs}
    paper = {"gridcolor": "#f3c9c6"}
    minor = {"dtick": 0.2, "showgrid": True, "gridcolor": "#fbe9e7"}
    x_axis = paper | {"range": [start_s, end_s], "dtick": 1, "minor": minor, "tickformat": "d"}
    y_title = f"{lead.channels[0]}, {_unit(lead.unit)}"
    return figure([trace, *marks], "time, s", y_title, height, xaxis=x_axis, yaxis=paper)


def _extent(values: Samples) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    return (known.min(), known.max()) if len(known) else (0.0, 1.0)


def _unit(unit: str) -> str:
    return "unit unknown" if unit == "unknown" else unit


def templates(shapes: Mapping[str, tuple[Samples, Samples]], unit: str) -> Figure:
    traces = [line(times_ms, values, name) for name, (times_ms, values) in shapes.items()]
    return figure(traces, "time from R, ms", _unit(unit), 340, showlegend=True)


def poincare(before_ms: Samples, after_ms: Samples) -> Figure:
    trace = dots(before_ms, after_ms, "pairs", size=4, color=BLUE, opacity=0.45)
    square = {"scaleanchor": "x"}
    return figure([trace], "interval, ms", "next interval, ms", 320, yaxis=square)


def spectra(
    windows: Sequence[Events], hrv: Events | None, time_text: Callable[[float], str]
) -> Figure:
    """A line for each band of each window, and a dashed one at each window's breathing rate."""
    traces, colours = [], dict[str, str]()
    for rows in windows:
        bands = rows.columns.get("band", np.full(len(rows), "spectrum"))
        for band in dict.fromkeys(bands):
            part, is_new = rows.take(bands == band), band not in colours
            colour = colours.setdefault(band, PALETTE[len(colours) % len(PALETTE)])
            since = f"from {time_text(part['start'][0] / rows.fs)}"
            trace = line(part["frequency_hz"], part["psd_ms2_per_hz"], str(band).upper(), colour)
            traces.append(
                trace | {"legendgroup": trace["name"], "showlegend": is_new, "hovertext": since}
            )
    if hrv is not None and "breaths_per_min" in hrv:
        shown = np.isin(hrv["start"], [rows["start"][0] for rows in windows])
        rates_hz = hrv["breaths_per_min"][shown] / 60
        top = max(np.nanmax(rows["psd_ms2_per_hz"], initial=0.0) for rows in windows)
        if np.isfinite(rates_hz).any():
            dashed = {"width": 1, "dash": "dash", "color": INK}
            heights = np.tile([0, top, np.nan], len(rates_hz))
            traces.append(line(np.repeat(rates_hz, 3), heights, "breathing rate", line=dashed))
    return figure(traces, "frequency, Hz", "ms²/Hz", 280, showlegend=True)


def ranking(errors: Mapping[str, tuple[int, int]]) -> Figure:
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "y": [escaped(label) for label in errors],
            "x": [counts[index] for counts in errors.values()],
            "name": name,
        }
        for index, name in enumerate(("false beats", "missed beats"))
    ]
    downwards = {"autorange": "reversed", "type": "category"}
    return figure(bars, "errors", "", 90 + 26 * len(errors), barmode="stack", yaxis=downwards)
