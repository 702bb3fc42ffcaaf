"""Beat labels and rhythm findings."""

from collections.abc import Mapping

from flowecg import Column, hookimpl


@hookimpl
def flowecg_doubtful_beats(beats: Mapping[str, Column]) -> Mapping[str, Column]:
    from flowecg_rhythm.beats.doubts import doubts  # Runs start sooner without it.

    return doubts(beats)
