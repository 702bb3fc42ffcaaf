"""The node that withdraws a finding during rhythms in which it has no meaning."""

import numpy as np
from pydantic import Field

from flowecg import Findings, Node, NodeSettings, known_until
from flowecg_findings.merging import NamedSpans


class OutsideRhythms(Node, name="findings.outside_rhythms"):
    """The episodes of one finding, less the parts that lie in episodes of certain rhythms.

    It waits for `rhythm`, so it is for the table of findings. Alerts do not pass through it.
    """

    class Settings(NodeSettings):
        rhythms: list[str] = Field(
            ["atrial_fibrillation", "atrial_flutter", "ventricular_fibrillation"]
        )
        """The findings of `rhythm` during which there is no episode."""
        shortest_s: float = Field(10.0, ge=0)
        """A part that is left beside such a rhythm is dropped if it is shorter."""

    def start(self, findings: Findings, rhythm: NamedSpans | None = None) -> None:
        self._waiting = findings
        self._excluded: list[tuple[int, int]] = []

    def process(self, findings: Findings, rhythm: NamedSpans | None = None) -> Findings:
        if rhythm is None:
            return findings
        if len(rhythm):
            named = rhythm.take(np.isin(rhythm["finding"], self.settings.rhythms))
            self._excluded += zip(named["start"].tolist(), named["end"].tolist(), strict=True)
        rows = Findings.concat([self._waiting, findings])
        count = int(np.searchsorted(rows["end"], known_until(rhythm), "right"))
        self._waiting = rows.take(slice(count, None))
        until = int(self._waiting["start"].min(initial=findings.until))
        ready = self._outside(rows.take(slice(count), until=until))
        self._excluded = [span for span in self._excluded if span[1] > until]
        return ready

    def _outside(self, rows: Findings) -> Findings:
        if not len(rows) or not self._excluded:
            return rows
        parts: list[tuple[int, int, int]] = []
        for row, (start, end) in enumerate(
            zip(rows["start"].tolist(), rows["end"].tolist(), strict=True)
        ):
            inside = sorted(span for span in self._excluded if span[0] < end and span[1] > start)
            shortest = self.settings.shortest_s * rows.fs if inside else 0
            for first, stop in [*inside, (end, end)]:
                if first - start >= shortest and first > start:
                    parts.append((row, start, first))
                start = max(start, stop)
        kept, starts, ends = np.array(parts, np.int64).reshape(-1, 3).T
        times = {"start": starts, "end": ends, "start_s": starts / rows.fs, "end_s": ends / rows.fs}
        return rows.take(kept).with_columns(times)
