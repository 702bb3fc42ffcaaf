"""Figures whose horizontal axis is the whole record."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flowecg import LABEL_COLOURS, Column, Events, Samples
from flowecg_report.episodes import Occurrences
from flowecg_report.figures import (
    AMBER,
    BLUE,
    GREY,
    PALETTE,
    RED,
    Figure,
    dots,
    figure,
    line,
    numbers,
)
from flowecg_report.page import escaped
from flowecg_report.rates import PeriodRates, covered_s
from flowecg_report.spool import Spool
from flowecg_report.timebase import Timebase
from flowecg_report.wording import CLASS_NAMES

_TACHOGRAM_MEDIANS = 3
_MOST_SHADED = 40
_MOST_KINDS = 24
_TIMELINE_BINS = 600
_LEFT_PX = 215  # The same in every trend, so that their times line up.


def _along(time: Timebase, traces: list[Any], y_title: str, height: int, **more: Any) -> Figure:
    margin = {"l": _LEFT_PX, "r": 15, "t": 25, "b": 40}
    return figure(traces, "", y_title, height, **{"xaxis": time.axis(), "margin": margin} | more)


def _middles(time: Timebase, edges_s: Samples) -> Samples:
    return time.x((edges_s[1:] + edges_s[:-1]) / 2)


def _bars(time: Timebase, edges_s: Samples, heights: Column, name: str, colour: str) -> Any:
    x = numbers(_middles(time, edges_s), 6)
    widths = numbers(np.diff(time.x(edges_s)), 6)
    bars = {"type": "bar", "x": x, "width": widths, "y": numbers(heights), "name": escaped(name)}
    return bars | {"marker": {"color": colour}}


def heart_rate(time: Timebase, edges_s: Samples, rates: PeriodRates) -> Figure:
    spread = _bars(time, edges_s, rates.highest_bpm - rates.lowest_bpm, "range", "#c3d9ee")
    spread["base"] = numbers(rates.lowest_bpm)
    mean = line(_middles(time, edges_s), rates.mean_bpm, "mean", BLUE)
    return _along(time, [spread, mean], "bpm", 230, showlegend=True, yaxis={"rangemode": "tozero"})


def ectopic_beats(time: Timebase, edges_s: Samples, counts: Mapping[str, Column]) -> Figure:
    bars = [
        _bars(time, edges_s, count, CLASS_NAMES[label], LABEL_COLOURS[label])
        for label, count in counts.items()
    ]
    y_axis = {"rangemode": "nonnegative"}
    return _along(time, bars, "beats", 170, barmode="stack", showlegend=True, yaxis=y_axis)


def findings(time: Timebase, found: Sequence[Occurrences]) -> Figure:
    """A row per kind and certainty, filled wherever it has an episode, however short."""
    edges_s = np.linspace(0, time.duration_s, _TIMELINE_BINS + 1)
    rows = []
    for each in found[:_MOST_KINDS]:
        is_filled = covered_s(each.starts_s, each.ends_s, edges_s) > 1e-6
        changes = np.flatnonzero(np.diff(is_filled, prepend=False, append=False))
        starts, ends = time.x(edges_s[changes]).reshape(-1, 2).T
        row = {
            "type": "bar",
            "orientation": "h",
            "y": [escaped(each.title)] * len(starts),
        }
        row |= {"base": starts.tolist(), "x": (ends - starts).tolist(), "hoverinfo": "y"}
        colour = AMBER if each.is_possible else RED if each.kind.is_serious else GREY
        rows.append(row | {"marker": {"color": colour, "line": {"color": colour, "width": 1}}})
    y_axis = {"autorange": "reversed", "type": "category", "showgrid": True, "dtick": 1}
    height = 75 + 20 * len(rows)
    return _along(time, rows, "", height, barmode="overlay", showlegend=False, yaxis=y_axis)


def quality(time: Timebase, edges_s: Samples, shares: Mapping[str, Samples]) -> Figure:
    """Stacked bars: the share of each stretch of the record that is usable, or not for a reason."""
    colours = itertools.chain(["#7cc49a"], itertools.cycle([RED, AMBER, *PALETTE[4:]]))
    bars = [_bars(time, edges_s, 100 * each, name, next(colours)) for name, each in shares.items()]
    return _along(time, bars, "% of time", 150, barmode="stack", showlegend=True)


def breathing(time: Timebase, rows: Events) -> Figure:
    middles = time.x((rows["start"] + rows["end"]) / 2 / rows.fs)
    trace = dots(middles, rows["breaths_per_min"], "breathing", size=5, color=BLUE)
    return _along(time, [trace], "breaths a minute", 170, yaxis={"rangemode": "tozero"})


def tachogram(time: Timebase, rows: Events) -> Figure:
    times, rr_ms = time.x(rows["time_s"]), rows["rr_ms"]
    nn_ms = rows.columns.get("nn_ms", rr_ms)
    changed = np.isfinite(rr_ms) & (rr_ms != nn_ms)
    traces = [line(times, nn_ms, "NN" if "nn_ms" in rows else "RR", BLUE)]
    if changed.any():
        traces.append(dots(times[changed], rr_ms[changed], "RR before cleaning", size=4, color=RED))
    # One long pause must not flatten all the rest.
    known = rr_ms[np.isfinite(rr_ms)]
    top_ms = _TACHOGRAM_MEDIANS * float(np.median(known)) if len(known) else math.inf
    beyond = np.count_nonzero(known > top_ms)
    y_title = f"interval, ms ({beyond} above the top)" if beyond else "interval, ms"
    y_axis = {"range": [0, top_ms]} if beyond else {}
    return figure(traces, "", y_title, 320, showlegend=True, xaxis=time.axis(), yaxis=y_axis)


def shade_segments(plot: Figure, time: Timebase, segments: Spool | None) -> None:
    """Shade and name the user's segments; those of one name have one colour."""
    if segments is None:
        return
    rows = segments.thinned(_MOST_SHADED)
    colours = dict(zip(dict.fromkeys(rows["name"].tolist()), itertools.cycle(PALETTE[2:])))
    plot["layout"]["shapes"] = [
        {
            **dict(
                zip(("x0", "x1"), time.x([start / rows.fs, end / rows.fs]).tolist(), strict=True)
            ),
            **{"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"},
            **{"fillcolor": colours[name], "opacity": 0.16, "line": {"width": 0}},
            "label": {"text": escaped(name), "textposition": "top center", "font": {"size": 11}},
        }
        for name, start, end in zip(rows["name"].tolist(), rows["start"], rows["end"], strict=True)
    ]
