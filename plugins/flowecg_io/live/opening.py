"""The first second of a stream, from which its columns are told."""

import math
from collections import Counter

from ..files.limits import HEAD_LINES
from ..files.text.lines import HAS_NUMBER
from .base import LineSettings

_LEAST_ROWS = 64
_MOST_ROWS = 500
_LEAST_LISTS = 24
_SURELY_PACKET = 64
_MOST_CHARS = 1 << 18
_MOST_REPEATS = 1 << 20


def rows_in(line: str) -> int:
    """A line may hold a packet of samples, in brackets."""
    return 1 + line.partition("[")[2].count(",")


class Opening:
    def __init__(self, settings: LineSettings) -> None:
        self._wanted_rows = min(max(settings.fs or math.inf, _LEAST_ROWS), _MOST_ROWS)
        # A short list may be a packet or a row of channels, and only many of them tell which.
        self._most_rows_per_line = (
            math.inf if settings.packets else self._wanted_rows / _LEAST_LISTS
        )
        self._chars, self._counted = 0, 0.0
        self._repeats: Counter[int] = Counter()
        self.rows = 0
        self.lines: list[str] = []

    @property
    def is_complete(self) -> bool:
        is_full = self._chars >= _MOST_CHARS or len(self.lines) >= HEAD_LINES
        return is_full or self._counted >= self._wanted_rows

    def take(self, lines: list[str]) -> list[str]:
        """Keeps the lines that it needs, and returns the rest."""
        for place, line in enumerate(lines):
            if self.is_complete:
                return lines[place:]
            has_number = bool(HAS_NUMBER.search(line))
            if not has_number and self.lines[-1:] == [line]:  # Electrodes may be off for long.
                self._repeats[len(self.lines)] += self._repeats.total() < _MOST_REPEATS
            else:
                self._chars += len(line)
                rows = rows_in(line) * has_number
                self.rows += rows
                self._counted += (
                    rows if rows >= _SURELY_PACKET else min(rows, self._most_rows_per_line)
                )
                self.lines.append(line)
        return []

    def replay(self, start: int) -> list[str]:
        """All lines that were taken, from `self.lines[start]` on."""
        numbered = enumerate(self.lines[start:], start=start + 1)
        return [line for end, line in numbered for _ in range(1 + self._repeats[end])]
