"""The node `beats.vote`."""

import numpy as np

from flowecg import Beats, Node
from flowecg_qrs.vote.counter import Merger
from flowecg_qrs.vote.settings import VoteSettings


class BeatsVote(Node, name="beats.vote"):
    """Fuses any lists of beats. A beat lies at its voters' median and counts them in `votes`."""

    class Settings(VoteSettings):
        pass

    @property
    def lookahead_s(self) -> float:
        return self.settings.window_ms / 1000

    def start(self, beats: list[Beats]) -> None:
        self._merger = Merger()
        self._counter = self.settings.counter(len(beats), beats[0].fs)

    def process(self, beats: list[Beats]) -> Beats:
        marks = self._merger.push(beats)
        return self._counter.push(marks, np.ones((len(marks), len(beats)), np.bool_))
