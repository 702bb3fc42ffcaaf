"""The node `findings.merge`."""

import math

import numpy as np

from flowecg import Column, Episodes, Findings, Node, Spans, known_until
from flowecg_findings.merging import MergeSettings, NamedSpans


class MergeFindings(Node, name="findings.merge"):
    """The findings of any number of rules as one table, in order of start.

    `start_time` and `end_time` are clock times, and empty if the input has no start time. A rule's
    own further columns come after them.
    """

    class Settings(MergeSettings):
        pass

    def start(self, findings: list[NamedSpans]) -> None:
        names = (*Findings.column_names, "start_time", "end_time", "certainty")
        nothing = self._with_clock_times(Episodes(findings[0].fs).emit(0, False).findings)
        standard = Findings({name: nothing[name] for name in names}, fs=nothing.fs, until=0)
        further = {
            name: each[name] if each[name].dtype.kind == "U" else np.empty(0)
            for each in findings
            for name in each
            if name not in standard and each[name].ndim == 1
        }
        self._no_rows = standard.with_columns(further)
        self._held: list[Findings] = []
        self._count = 0

    def process(self, findings: list[NamedSpans]) -> Findings:
        known = known_until(*findings)
        until = int(min(known, max(each.until for each in findings)))
        self._held += [
            self._standardised(self.settings.kept(each, index))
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
        given = {"start_s": rows["start"] / rows.fs, "end_s": rows["end"] / rows.fs}
        given |= {"certainty": np.full(len(rows), "likely"), **rows.columns}
        columns = {
            name: given[name] if name in given else _blank(len(rows), self._no_rows[name])
            for name in self._no_rows
        }
        return Findings(columns, fs=rows.fs, until=rows.until)

    def _with_clock_times(self, rows: Findings) -> Findings:
        clock = self.context.clock_times
        return rows.with_columns(
            {"start_time": clock(rows["start_s"]), "end_time": clock(rows["end_s"])}
        )


def _blank(count: int, like: Column) -> Column:
    return np.full(count, np.nan if like.dtype.kind == "f" else "")
