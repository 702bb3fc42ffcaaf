"""The base of the rules that are tested once per window."""

from flowecg import FindingRule, Flags
from flowecg_findings.windows import WindowFigures, WindowRows

_LONGEST_WINDOW_S = 120.0


class WindowRule(FindingRule):
    """A subclass implements `test`, which gives `episodes` the windows in which its rule holds."""

    def test(self, windows: WindowRows) -> None:
        raise NotImplementedError

    def lookahead_of(self, port: str) -> float:
        return super().lookahead_of(port) + (0.0 if port == "alerts" else _LONGEST_WINDOW_S)

    def start(self, windows: WindowFigures) -> None:
        super().start(windows)
        self._tested_until = 0

    def process(self, windows: WindowFigures) -> Flags:
        if len(windows):
            self.test(WindowRows(windows))
            self._tested_until = int(windows["sample"][-1]) + 1
        earliest_start = max(self._tested_until, windows.until - _LONGEST_WINDOW_S * windows.fs)
        return self.episodes.emit(windows.until, windows.last, earliest_start)
