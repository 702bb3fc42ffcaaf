"""What the nodes of the ETRI points (KR20180037525A) share."""

from pydantic import Field

from flowecg import InputError, NodeSettings, Signal
from flowecg_morphology.waves.etri_published_walks import WalkLengths


class LengthSettings(NodeSettings):
    p_steps: int = Field(5, ge=1, le=100)
    """N: P has so many rising steps before it, and falling steps after it."""
    t_steps: int = Field(10, ge=1, le=100)
    """M: the same for T."""
    t_outer_steps: int = Field(1, ge=1, le=100)
    """K: the steps over which the signal must rise again outside the onset and the end of T."""
    t_inner_steps: int = Field(3, ge=1, le=100)
    """L: the steps over which it must fall to them from the side of T's peak."""

    @property
    def lengths(self) -> WalkLengths:
        return WalkLengths(self.p_steps, self.t_steps, self.t_outer_steps, self.t_inner_steps)


def require_alike(signal: Signal, background: Signal) -> None:
    if (background.fs, background.channels) != (signal.fs, signal.channels):
        raise InputError("the background must have the signal's rate and channels.")
