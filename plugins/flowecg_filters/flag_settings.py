"""The settings of the flags, which are 1 where a signal exceeds a threshold, else 0."""

from pydantic import Field

from flowecg import NodeSettings


class FlagSettings(NodeSettings):
    fraction: float = Field(0.5, gt=0, lt=1)
    """The threshold, as a share of the maximum."""
