"""An HTML page that needs nothing beside it. All text is escaped unless it is `Html`."""

import html
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_MOST_CHARACTERS = 2000
_MOST_FOOTER_CHARACTERS = 100
_DISCLAIMER = "Made by flowecg, which is not a medical device. For research use only."


class Html(str):
    """Markup that is already safe."""


def escaped(value: object) -> str:
    return value if isinstance(value, Html) else html.escape(str(value)[:_MOST_CHARACTERS])


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """An element. In attribute names, `_` stands for `-`, and a trailing one is dropped."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    return Html(f"<{name}{listed}>{''.join(map(escaped, children))}</{name}>")


def shown(value: Any) -> object:
    """A table cell: numbers to a precision fit for reading, and nothing for a missing one."""
    if not isinstance(value, float | np.floating):
        return "" if value is None else value
    number = float(value)
    if not math.isfinite(number):
        return "" if math.isnan(number) else "∞"
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def table(header: Sequence[object], rows: Iterable[Sequence[Any]], style: str = "") -> Html:
    def cell(value: Any) -> Html:
        is_cell = isinstance(value, Html) and value.startswith("<td")
        return value if is_cell else tag("td", shown(value))

    head = tag("thead", tag("tr", *(tag("th", name) for name in header)))
    body = tag("tbody", *(tag("tr", *map(cell, row)) for row in rows))
    return tag("div", tag("table", head, body, class_=style), class_="scroll")


def note(text: str) -> Html:
    return tag("p", text, class_="note")


def tiles(figures: Iterable[tuple[str, str]], style: str = "") -> Html:
    """Large values, each above its name."""
    boxes = (tag("div", tag("b", value), tag("span", name)) for value, name in figures)
    return tag("div", *boxes, class_=f"tiles {style}".strip())


class Page:
    def __init__(self, title: str, subtitle: str) -> None:
        self._title, self._subtitle = title, subtitle
        self._sections: dict[str, Html] = {}
        self._figures: list[Mapping[str, Any]] = []

    def add(self, heading: str, *parts: object) -> None:
        anchor = heading.lower().replace(" ", "-")
        self._sections[heading] = tag("section", tag("h2", heading), *parts, id=anchor)

    def plot(self, figure: Mapping[str, Any]) -> Html:
        """The place where a plotly figure will be drawn."""
        self._figures.append(figure)
        height = figure["layout"]["height"]
        return tag("div", id=f"plot-{len(self._figures) - 1}", style=f"height:{height}px")

    def write(self, path: Path) -> None:
        from plotly.offline import get_plotlyjs

        links = (
            tag("a", name, href=f"#{name.lower().replace(' ', '-')}") for name in self._sections
        )
        # With `<` escaped, no text in a figure can end the script element that holds it.
        figures = json.dumps(self._figures, separators=(",", ":"), allow_nan=False)
        parts = [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<link rel="icon" href="data:,">',
            tag("title", self._title),
            tag("style", _asset("report.css"), _footer_style(self._title)),
            "</head><body>",
            tag("header", tag("h1", self._title), tag("p", self._subtitle), tag("nav", *links)),
            tag("main", *self._sections.values()),
            tag("footer", _DISCLAIMER),
            tag(
                "script",
                Html(figures.replace("<", "\\u003c")),
                type="application/json",
                id="figures",
            ),
            tag("script", Html(get_plotlyjs() if self._figures else "")),
            tag("script", _asset("report.js")),
            "</body></html>",
        ]
        path.write_text("\n".join(parts), encoding="utf-8", errors="backslashreplace")


def _footer_style(title: str) -> Html:
    """Names the record on every printed page. Each character is escaped, so it stays text."""
    text = "".join(f"\\{ord(each):06x}" for each in title[:_MOST_FOOTER_CHARACTERS])
    return Html(f'@page {{ @bottom-left {{ content: "{text}"; }} }}')


def _asset(name: str) -> Html:
    return Html(Path(__file__).with_name(name).read_text(encoding="utf-8"))
