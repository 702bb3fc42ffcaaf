"""The node `findings.merge`."""

import math

import numpy as np
from pydantic import Field

from flowecg import Column, Episodes, Findings, Node, NodeSettings, Spans, known_until
from flowecg_findings.omitting import without_finding


class NamedSpans(Spans):
    column_names = ("finding", "start", "end")


class MergeFindings(Node, name="findings.merge"):
    """The findings of any number of rules as one table, in order of start.

    `start_time` and `end_time` are clock times, and empty if the input has no start time.
    """

    class Settings(NodeSettings):
        omit: list[list[str]] = Field([])
        """For each input, the findings to leave out, since another input gives them."""

    def start(self, findings: list[NamedSpans]) -> None:
        self._nothing = Episodes(findings[0].fs).emit(0, False).findings
        self._held: list[Findings] = []
        self._count = 0
        self._no_rows = self._with_clock_times(self._nothing)

    def process(self, findings: list[NamedSpans]) -> Findings:
        known = known_until(*findings)
        until = int(min(known, max(each.until for each in findings)))
        self._held += [
            self._standardised(without_finding(each, self.settings.omit, index))
            for index, each in enumerate(findings)
            if len(each)
        ]
        ready = self._no_rows
        if any((each["start"] < known).any() for each in self._held):
            rows = Findings.concat(self._held)
            rows = rows.take(np.lexsort([rows[name] for name in ("finding", "end", "start")]))
            count = int(np.searchsorted(rows["start"], known))
            self._held = [rows.take(slice(count, None))]
            ready = self._with_clock_times(rows.take(slice(count)))
        self._count += len(ready)
        if known == math.inf:
            self.summarise(findings=self._count)
        return ready.take(slice(None), until=until)

    def _standardised(self, rows: Spans) -> Findings:
        """The rows with exactly the standard columns; those that a rule lacks are empty."""
        given = {"start_s": rows["start"] / rows.fs, "end_s": rows["end"] / rows.fs, **rows.columns}
        columns = {
            name: given[name] if name in given else _blank(len(rows), self._nothing[name])
            for name in self._nothing
        }
        return Findings(columns, fs=rows.fs, until=rows.until)

    def _with_clock_times(self, rows: Findings) -> Findings:
        clock = self.context.clock_times
        return rows.with_columns(
            {"start_time": clock(rows["start_s"]), "end_time": clock(rows["end_s"])}
        )


def _blank(count: int, like: Column) -> Column:
    return np.full(count, np.nan if like.dtype.kind == "f" else "")
