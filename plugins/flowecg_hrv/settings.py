"""The settings that the nodes of time-domain measures share."""

from pydantic import Field

from flowecg import NodeSettings


class TimeDomainSettings(NodeSettings):
    """What the windows, the summary and the segments share."""

    nnxx_ms: float | None = Field(None, gt=0, le=1000)
    """The threshold of `nnxx` and `pnnxx_percent`; 20 for a human."""
    rate_beats: int = Field(5, ge=1, le=1000)
    """How many successive intervals the lowest and the highest heart rate are taken over."""
