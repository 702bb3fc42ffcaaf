"""The tables that `flowecg compare` prints."""

from collections.abc import Sequence
from typing import Any

from flowecg.cli import terminal
from flowecg.compare.roles import ALARMS, DETECTOR

_HEADINGS = {
    **{name: name.upper() for name in ("tp", "fp", "fn", "tn", "f1")},
    **{f"{name}_s": f"{name.upper()} s" for name in ("tp", "fp", "fn", "tn")},
    "se": "Se",
    "sp": "Sp",
    "ppv": "+P",
    "likely_se": "likely Se",
    "likely_ppv": "likely +P",
    "false_named_percent": "false named %",
    "detection_rate": "rate",
    "times_real_time": "× real time",
}
_RANKING = ("f1_low", "f1_high", "behind_best", "behind_low", "behind_high", "difference")


def print_comparison(comparison: dict[str, Any]) -> None:
    pooled, keys = comparison["pooled"], comparison["keys"]
    if comparison["kind"] == DETECTOR.kind and comparison["records"]:
        labels = [row["detector"] for row in pooled]
        grid: dict[str, dict[str, float]] = {}
        for row in comparison["records"]:
            grid.setdefault(row["record"], {})[row["detector"]] = row["f1"]
        rows = [[record, *map(scores.get, labels)] for record, scores in grid.items()]
        terminal.print_figures(["record", *labels], rows, "F1 by record, %")
    _print_rows(comparison["agreement"], "Agreement on the records without labels, %", 2)
    _print_rows(comparison["confusion"], "Beats by their reference class and the label given", 2)
    hidden = {*_RANKING, *comparison["varied"]}
    hidden |= {"tp", "fp", "fn"} if comparison["kind"] == ALARMS.kind else set()
    figures = [{name: row[name] for name in row if name not in hidden} for row in pooled]
    _print_rows(figures, "Pooled over records; rates in %", len(keys))
    _print_rows(comparison["runs"], "Couplets and runs, scored as in EC57; rates in %", 3)
    if len({row["record"] for row in comparison["records"]}) > 1:
        title = "Ranking by F1, with 95% intervals by paired bootstrap over records"
        _print_rows([_ranking_row(row, keys) for row in pooled], title, len(keys))


def _ranking_row(row: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    def interval(name: str) -> str:
        low, high = (terminal.cell(row[f"{name}_{end}"]) for end in ("low", "high"))
        return f"{low} to {high}" if low else ""

    return {name: row[name] for name in (*keys, "f1")} | {
        "interval": interval("f1"),
        "behind_best": row["behind_best"],
        "its_interval": interval("behind"),
        "difference": row["difference"],
    }


def _print_rows(rows: Sequence[dict[str, Any]], title: str, keys: int) -> None:
    if rows:
        header = [_HEADINGS.get(name, name.replace("_", " ")) for name in rows[0]]
        terminal.print_figures(header, [list(row.values()) for row in rows], title, keys)
