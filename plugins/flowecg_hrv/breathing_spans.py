"""The breathing rate as an input of other nodes."""

from flowecg import Spans


class BreathingSpans(Spans):
    """Spans with a breathing rate, which is NaN where it is doubtful."""

    column_names = ("start", "end", "breaths_per_min")
    __slots__ = ()
