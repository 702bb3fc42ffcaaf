"""The input of the chair's rules ([0039] of the patent)."""

from flowecg import Spans


class RatedWindows(Spans):
    column_names = ("start", "end", "usable", "reason", "heart_rate_bpm")
