"""The node `qrs.vote`."""

from typing import NamedTuple, cast

import numpy as np
from pydantic import Field

from flowecg import (
    Beats,
    ChannelChoice,
    Column,
    Join,
    Joined,
    Node,
    NodeRef,
    PipelineError,
    Runner,
    Signal,
    Table,
    pick_channels,
)
from flowecg_qrs.vote.counter import Merger
from flowecg_qrs.vote.settings import VoteSettings

_DETECTORS = cast(list[NodeRef], ["qrs.flow", "qrs.refractory", "qrs.pan_tompkins"])
_FLAT_S = 1.0  # A lead that has not moved for this long is off.
_FLAT_PROBES = 16


class _Voter(NamedTuple):
    name: str
    runner: Runner
    lead: int
    picks_itself: bool

    def beats(self, signal: Signal) -> Beats:
        found = self.runner.push(signal if self.picks_itself else signal.select([self.lead]))
        if not isinstance(found, Beats):
            raise PipelineError(f"{self.name} gives no beats. List only qrs.* nodes in detectors.")
        return found


class QrsVote(Node, name="qrs.vote"):
    """Runs each detector on each lead and fuses their beats. Missing or flat leads abstain."""

    class Settings(VoteSettings):
        detectors: list[NodeRef] = Field(_DETECTORS, min_length=1, validate_default=True)
        """Names, or `{use, with}` mappings. One with its own `channel` votes on that lead only."""
        channel: ChannelChoice = "all"
        """The leads to use of those that arrive: `all`, `auto`, a name, an index or a list."""

    @property
    def lookahead_s(self) -> float:
        slowest_s = max(detector.lookahead_s for detector in self.settings.detectors)
        return slowest_s + self.settings.window_ms / 1000

    def start(self, signal: Signal) -> None:
        self._voters: list[_Voter] = []
        for detector in self.settings.detectors:
            picks_itself = "channel" in detector.settings
            choice = detector.settings["channel"] if picks_itself else self.settings.channel
            for lead in pick_channels(signal.channels, choice):
                name = f"{detector.use} on {signal.channels[lead]}"
                self._voters.append(_Voter(name, detector.open(self), lead, picks_itself))
        self.record(voters=[voter.name for voter in self._voters])
        self._merger = Merger()
        self._join: Join[Table] = Join(signal.fs, before_s=_FLAT_S, after_s=0.0)
        self._counter = self.settings.counter(len(self._voters), signal.fs)

    def process(self, signal: Signal) -> Beats:
        marks = self._merger.push([voter.beats(signal) for voter in self._voters])
        joined = self._join.push(signal, marks)
        present = self._is_live(joined)[:, [voter.lead for voter in self._voters]]
        return self._counter.push(joined.events, np.ascontiguousarray(present))

    def close(self) -> None:
        for voter in self._voters:
            voter.runner.close()

    def _is_live(self, joined: Joined[Table]) -> Column:
        """For each mark and channel, whether the channel is there and has moved of late."""
        steps_back = np.linspace(0, self._join.before, _FLAT_PROBES).astype(np.int64)
        probes = joined.signal.data[joined.offsets[:, None] - steps_back]
        is_live: Column = np.isfinite(probes[:, 0]) & (probes != probes[:, :1]).any(axis=1)
        return is_live
