"""The node `flag.intervals`."""

import math

import numpy as np
from pydantic import Field

from flowecg import Indices, InputError, Node, NodeSettings, Signal, Spans
from flowecg_filters.runs import intervals_of


class QrsIntervals(Spans):
    column_names = ("start", "end", "start_s", "end_s", "duration_ms")


class FlagIntervals(Node, name="flag.intervals"):
    """Makes a QRS interval of each run of samples whose flag is 1."""

    class Settings(NodeSettings):
        join_ms: float = Field(0.0, ge=0, le=1000)
        """Runs that are at most this far apart are one interval."""
        longest_ms: float | None = Field(None, ge=20, le=60_000)
        """A longer interval is cut. With no limit, the node may wait for the record's end."""

    @property
    def lookahead_s(self) -> float:
        return (self.settings.longest_ms or math.inf) / 1000

    def start(self, flag: Signal) -> None:
        if len(flag.channels) != 1:
            raise InputError(
                f"it reads one lead, but gets {len(flag.channels)}. Pick one channel; "
                "for several leads, use qrs.vote."
            )
        self._join = math.floor(self.settings.join_ms * flag.fs / 1000)
        self._longest = max(float(np.floor(self.lookahead_s * flag.fs)), 1.0)
        self._flagged: Indices = np.empty(0, np.int64)

    def process(self, flag: Signal) -> QrsIntervals:
        flagged = np.append(self._flagged, flag.start + np.flatnonzero(flag.lead() == 1))
        found, until = list(intervals_of(flagged, self._join, self._longest)), flag.end
        if found and not flag.last and self._may_grow(*found[-1], flag.end):
            until, _ = found.pop()
        self._flagged = flagged[flagged >= until]
        start, end = np.array(found, np.int64).reshape(-1, 2).T
        columns = {
            "start": start,
            "end": end,
            "start_s": start / flag.fs,
            "end_s": end / flag.fs,
            "duration_ms": (end - start) * (1000 / flag.fs),
        }
        return QrsIntervals(columns, fs=flag.fs, until=until)

    def _may_grow(self, start: int, end: int, seen: int) -> bool:
        return seen <= end + self._join and seen < start + self._longest
