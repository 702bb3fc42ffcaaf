"""Lets another thread follow a run without slowing it."""

import threading
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flowecg.kit.payloads import Beats, Payload, Signal

_VALUES_PER_UPDATE = 256  # About the memory of an update that holds nothing.


@dataclass(frozen=True)
class Update:
    """What one chunk of input made final."""

    signal: Signal | None
    """The main source's chunk, if it gives a signal."""
    beats: Beats | None
    """The detector's beats, which come before any labelled ones."""
    tables: Mapping[str, Payload]
    """What reached each sink, by its id."""
    labelled: Beats | None = None
    """The beats from the quickest node that labels them. Those in `tables` are final."""
    relabelled: Sequence[Beats] = ()
    """The beats from the slower nodes that label them, the slowest last."""


class Watcher:
    """A bounded queue of a run's updates. Give it to `run` or `stream`, and `take` from a thread.

    The run never waits for it: when more than `max_values` numbers are waiting, the oldest
    updates are dropped and counted in `dropped`.
    """

    def __init__(self, max_values: int = 1 << 22) -> None:
        self.info: Mapping[str, Any] = {}
        """The run's run.json so far. The run goes on changing it."""
        self.folder: Path | None = None
        """Where the results go, once the run has begun."""
        self.dropped = 0
        self.ended = False
        """Whether the run has completed or failed. Updates may still be waiting."""
        self._panels: Mapping[str, Sequence[Mapping[str, str]]] = {}
        self._room = max_values
        self._waiting: deque[tuple[int, Update]] = deque()
        self._held = 0
        self._news = threading.Condition()

    def take(self, timeout_s: float | None = 0.0) -> list[Update]:
        """The waiting updates, oldest first. If there are none, waits this long for one."""
        with self._news:
            self._news.wait_for(lambda: self._waiting or self.ended, timeout_s)
            waiting, self._waiting, self._held = self._waiting, deque(), 0
        return [update for _, update in waiting]

    def _put(self, update: Update) -> None:
        beats = update.beats, update.labelled, *update.relabelled
        chunks = (update.signal, *beats, *update.tables.values())
        size = _VALUES_PER_UPDATE + sum(map(_values_in, chunks))
        with self._news:
            self._waiting.append((size, update))
            self._held += size
            while self._held > self._room and len(self._waiting) > 1:
                self._held -= self._waiting.popleft()[0]
                self.dropped += 1
            self._news.notify_all()

    def _end(self) -> None:
        with self._news:
            self.ended = True
            self._news.notify_all()


def _values_in(chunk: Payload | None) -> int:
    if isinstance(chunk, Signal):
        return chunk.data.size
    return 0 if chunk is None else len(chunk) * len(chunk.columns)
