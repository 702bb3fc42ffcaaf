"""How a result shows itself: its headline figures as text, a table for notebooks, and a plot."""

import html
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from flowecg.kit.errors import InputError
from flowecg.kit.payloads import LABEL_COLOURS, Events, Signal
from flowecg.kit.quality import as_quality
from flowecg.kit.wording import without_node_id, words_and_unit


def figure_text(name: str, value: Any) -> tuple[str, str]:
    """A headline figure as words and a value with its unit: ("heart rate", "72 bpm")."""
    words, unit = words_and_unit(name)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return words, "not measured"
    if not isinstance(value, int | float):
        return words, str(value)
    if name.endswith("_share"):
        return words, f"{value:.1%}"
    is_whole = isinstance(value, int) or unit == "bpm" or abs(value) >= 100
    number = f"{value:.0f}" if is_whole else f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}"
    return words, f"{number}{'' if unit in ('%', '°') else ' '}{unit}".strip()


def summary_html(info: Mapping[str, Any], sizes: Mapping[str, int]) -> str:
    """The input, the headline figures, the tables and the warnings."""
    source = info["input"]
    rows = []
    if source["fs"]:
        channels = f" of {', '.join(source['channels'])}" if source["channels"] else ""
        rows.append(("input", f"{source['samples'] / source['fs']:.0f} s{channels}"))
    rows += [figure_text(name, value) for name, value in info["summary"].items()]
    rows.append(("tables", ", ".join(f"{name} ({count})" for name, count in sizes.items())))
    rows += [("warning", without_node_id(text)) for text in info["warnings"]]
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    lines = (cell("th", html.escape(key)) + cell("td", html.escape(text)) for key, text in rows)
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def stretch_of(chunks: Iterable[Signal], start_s: float, end_s: float) -> Signal:
    """That part of a stream, without holding the rest."""
    parts = []
    for chunk in chunks:
        part = chunk.between(round(start_s * chunk.fs), round(min(end_s * chunk.fs, chunk.end)))
        parts += [part] if len(part) else []
        if chunk.end >= end_s * chunk.fs:
            break
    if not parts:
        raise InputError(f"the record has no samples from {start_s:g} to {end_s:g} s.")
    return Signal.concat(parts)


def signal_figure(signal: Signal, lead: int, beats: Events | None, quality: Events | None) -> Any:
    """A plotly figure of one lead, with its beats marked and its unusable spans shaded."""
    import plotly.graph_objects as go

    values, name = signal.lead(lead), html.escape(signal.channels[lead])
    times_s = np.arange(signal.start, signal.end) / signal.fs
    figure = go.Figure(
        go.Scatter(x=times_s, y=values, name=name, line={"color": "#222", "width": 1})
    )
    if beats is not None:
        beats = beats.between(signal.start, signal.end)
        labels = beats.columns.get("label", np.full(len(beats), ""))
        for label in np.unique(labels).tolist():
            at = beats["sample"][labels == label] - signal.start
            marker = {"color": LABEL_COLOURS.get(label, LABEL_COLOURS["N"]), "size": 8}
            name = html.escape(label) or "beat"
            figure.add_scatter(
                x=times_s[at], y=values[at], mode="markers", name=name, marker=marker
            )
    if verdicts := as_quality(quality):
        shown = verdicts.between(signal.start, signal.end)
        for start, end in np.column_stack([shown["start"], shown["end"]])[
            ~shown["usable"].astype(bool)
        ]:
            left, right = max(start, signal.start) / signal.fs, min(end, signal.end) / signal.fs
            figure.add_vrect(left, right, fillcolor="grey", opacity=0.2, line_width=0)
    return figure.update_layout(
        template="simple_white",
        height=340,
        margin={"l": 60, "r": 20, "t": 20, "b": 50},
        xaxis_title="time (s)",
        yaxis_title=html.escape(signal.unit),
    )
