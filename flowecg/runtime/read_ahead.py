"""Reads a live source in a thread of its own, so that recording never waits for the analysis."""

import contextlib
import queue
import threading
from collections.abc import Callable, Generator
from typing import TypeVar

Item = TypeVar("Item")
_MOST_AHEAD_S = 120.0
"""Of stream time. It covers a first run's compiling, and bounds the memory."""
_WAKE_S = 0.02
_ENDING_S = 3.0
"""A source ends within 2 s of the run's `stop`."""


def read_ahead(
    items: Generator[Item, None, None], time_s: Callable[[Item], float], stop: threading.Event
) -> Generator[Item, None, None]:
    """The same items, and then the same error. Closing it early sets `stop`."""
    waiting = queue.SimpleQueue[tuple[Item] | BaseException | None]()
    abandoned, taken_s = threading.Event(), 0.0

    def read() -> None:
        try:
            with contextlib.closing(items):
                for item in items:
                    waiting.put((item,))
                    while time_s(item) - taken_s > _MOST_AHEAD_S and not waiting.empty():
                        if abandoned.wait(_WAKE_S):
                            return
            waiting.put(None)
        except BaseException as error:
            waiting.put(error)

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    try:
        while isinstance(entry := _next(waiting), tuple):
            taken_s = time_s(entry[0])
            yield entry[0]
    except BaseException:
        abandoned.set()
        stop.set()
        thread.join(_ENDING_S)
        raise
    if entry:
        raise entry


def _next(waiting: queue.SimpleQueue[Item]) -> Item:
    while True:  # On Windows, only a wait with a timeout lets Ctrl-C through.
        with contextlib.suppress(queue.Empty):
            return waiting.get(timeout=0.5)
