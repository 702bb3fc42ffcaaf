"""The report of `flowecg compare`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from flowecg_report import comparison_figures, figures
from flowecg_report.page import Html, Page, clock, note, table, tag

Rows = Sequence[Mapping[str, Any]]
_MOST_GRID_RECORDS = 500
_HEADINGS = {
    **{name: name.upper() for name in ("tp", "fp", "fn", "tn")},
    **{f"{name}_s": f"{name.upper()}, s" for name in ("tp", "fp", "fn", "tn")},
    "se": "Se %",
    "sp": "Sp %",
    "ppv": "+P %",
    "f1": "F1 %",
    "likely_se": "likely Se %",
    "likely_ppv": "likely +P %",
    "false_named_percent": "false named %",
}
_RANKING = ("f1_low", "f1_high", "behind_best", "behind_low", "behind_high", "difference")
_PAIRED = "Marks are paired one-to-one within ±150 ms."
_TITLES = {
    "detector": ("Detectors compared", _PAIRED),
    "delineator": ("Delineators compared", _PAIRED),
    "classifier": ("Beat labels compared", f"{_PAIRED} Missed and false beats count as errors."),
    "episodes": ("Rhythm episodes compared", "Episodes are scored by time, pooled over records."),
    "alarms": ("Alarms compared", "A finding of its kind at the record's end names an alarm."),
    "diagnoses": ("Interpreters compared", "Each record has a finding or not, as a whole."),
}
_BOOTSTRAP = (
    "95% intervals by paired bootstrap over records. A difference from the best is real if its "
    "interval leaves out zero; that takes at least six records."
)


def comparison_page(comparison: Mapping[str, Any]) -> Page:
    kind, pooled = comparison["kind"], comparison["pooled"]
    page = Page(*_TITLES[kind])
    if pooled:
        page.add("Ranking", *_ranking(page, comparison))
        if comparison["varied"]:
            page.add("Sweep", *_sweep(page, comparison))
        page.add("All figures", _table(pooled, {*_RANKING, *comparison["varied"]}))
        if comparison["confusion"]:
            explanation = note("Beats by their class in the reference (rows) and the label given.")
            page.add("Confusion", explanation, _table(comparison["confusion"]))
        page.add("F1 by record", *_grid(comparison))
    if comparison["runs"]:
        page.add(
            "Couplets and runs", note("Scored run by run, as in EC57."), _table(comparison["runs"])
        )
    if comparison["agreement"]:
        page.add("Agreement", note("On records without labels."), _table(comparison["agreement"]))
    strips = [
        tag(
            "div",
            tag("h3", f"{each['record']} at {clock(each['signal'].start / each['signal'].fs)}"),
            page.plot(figures.disagreement_strip(each["signal"], each["marks"])),
        )
        for each in comparison["strips"]
    ]
    if strips:
        page.add("Where they disagree", *strips)
    return page


def _cell(value: Any) -> Any:
    return f"{value:.2f}" if isinstance(value, float) and abs(value) < 1000 else value


def _table(rows: Rows, hidden: set[str] | None = None) -> Html:
    names = [name for name in rows[0] if name not in (hidden or ())]
    header = [_HEADINGS.get(name, name.replace("_", " ")) for name in names]
    return table(header, [[_cell(row[name]) for name in names] for row in rows], "numbers")


def _ranking(page: Page, comparison: Mapping[str, Any]) -> list[Html]:
    keys, pooled = comparison["keys"], comparison["pooled"]

    def interval(row: Mapping[str, Any], name: str) -> str:
        low, high = row[f"{name}_low"], row[f"{name}_high"]
        return "" if math.isnan(low) else f"{low:.2f} to {high:.2f}"

    rows = [
        {name: row[name] for name in (*keys, "se", "ppv", "f1")}
        | {"interval": interval(row, "f1"), "behind_best": row["behind_best"]}
        | {"its_interval": interval(row, "behind"), "difference": row["difference"]}
        for row in pooled
    ]
    parts = [_table(rows), note(_BOOTSTRAP)]
    if comparison["kind"] == "detector":
        return [*parts, page.plot(comparison_figures.detector_ranking(pooled))]
    return [*parts, page.plot(comparison_figures.grouped_ranking(pooled, *keys))]


def _sweep(page: Page, comparison: Mapping[str, Any]) -> list[Html]:
    """F1 against each varied setting, with a line for each state of everything else."""
    (noun, *groups), varied, bases = comparison["keys"], comparison["varied"], comparison["bases"]
    order = list(bases)
    variants = [row for row in comparison["pooled"] if row[noun] in bases]
    variants.sort(key=lambda row: order.index(row[noun]))
    parts = []
    for setting in varied:
        lines: dict[str, list[Mapping[str, Any]]] = {}
        for row in variants:
            others = [f"{key}={row[key]}" for key in varied if key != setting]
            name = " ".join([bases[row[noun]], *others, *(row[key] for key in groups)])
            lines.setdefault(name, []).append(row)
        parts.append(page.plot(comparison_figures.sweep(setting, lines)))
    return [*parts, note("Bars are the 95% intervals of F1.")]


def _grid(comparison: Mapping[str, Any]) -> list[Html]:
    """A row per record and a column per contender. A delineator's leads and points are pooled."""
    keys = comparison["keys"][:1] if comparison["kind"] == "delineator" else comparison["keys"]

    def column(row: Mapping[str, Any]) -> str:
        return ": ".join(row[key] for key in keys).removeprefix("qrs.")

    def count(row: Mapping[str, Any], name: str) -> float:
        return float(row[name] if name in row else row[f"{name}_s"])

    columns = list(dict.fromkeys(map(column, comparison["pooled"])))
    counts: dict[str, dict[str, list[float]]] = {}
    for row in comparison["records"]:
        hits_and_errors = counts.setdefault(row["record"], {}).setdefault(column(row), [0, 0])
        hits_and_errors[0] += 2 * count(row, "tp")
        hits_and_errors[1] += count(row, "fp") + count(row, "fn")
    by_errors = sorted(counts, key=lambda name: -sum(each[1] for each in counts[name].values()))
    worst = set(by_errors[:_MOST_GRID_RECORDS])
    rows = [
        [name, *(_grid_cell(*cells.get(each, (0, 0))) for each in columns)]
        for name, cells in counts.items()
        if name in worst
    ]
    cut = (
        [note(f"The {len(worst)} records with the most errors.")]
        if len(worst) < len(counts)
        else []
    )
    return [table(["record", *columns], rows, "grid"), *cut]


def _grid_cell(twice_hits: float, errors: float) -> Html:
    if not twice_hits + errors:
        return tag("td")
    f1 = 100 * twice_hits / (twice_hits + errors)
    redness = min(math.log10(1 + 3 * (100 - f1)) / 2.2, 0.75)  # Small losses show too.
    return tag("td", f"{f1:.2f}", style=f"background:rgba(214,69,56,{redness:.2f})")
