"""The settings that the voting nodes share."""

import math

from pydantic import Field

from flowecg import NodeSettings, PipelineError
from flowecg_qrs.vote.counter import VoteCounter


class VoteSettings(NodeSettings):
    window_ms: float = Field(120.0, gt=0, le=1000)
    """Marks this close together are votes for one beat. Keep it below the shortest RR."""
    min_votes: int | None = Field(None, ge=1)
    """The votes that a beat needs. By default a majority; in a tie, the steadier side wins."""

    def counter(self, voter_count: int, fs: float) -> VoteCounter:
        if self.min_votes and self.min_votes > voter_count:
            raise PipelineError(
                f"min_votes is {self.min_votes}, but there are only {voter_count} voters. "
                "Lower it, or add detectors or leads."
            )
        return VoteCounter(voter_count, math.floor(self.window_ms * fs / 1000), self.min_votes or 0)
