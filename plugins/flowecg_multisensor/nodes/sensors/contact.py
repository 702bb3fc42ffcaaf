"""The node `sensors.contact`."""

from collections.abc import Mapping

from pydantic import Field

from flowecg import FindingKind, FindingRule, Flags, Quality, Spans

_CAUSES = {"no_sensors": "no sensor on one side", "no_heartbeat": "no heartbeat in the sensors"}
_SIGNAL_RETURNED = ("", "irregular", "rate_change", Quality.EXCLUDED)
"""The reasons of windows that show a heartbeat, or that the user has set aside."""


class JudgedWindows(Spans):
    column_names = ("start", "end", "reason")


class ContactRule(FindingRule, name="sensors.contact"):
    """Flags `lost_contact`: a side has no sensor left, or the sensors show no heartbeat.

    An empty chair, heavy noise and a long cardiac standstill all look like this.
    """

    kinds: Mapping[str, FindingKind] = {"lost_contact": FindingKind("lost contact", unit="s")}

    class Settings(FindingRule.Settings):
        no_heartbeat_s: float = Field(10.0, ge=0, le=600)
        """The time without a heartbeat that opens an episode. With no sensor it opens at once."""

    def start(self, windows: JudgedWindows) -> None:
        super().start(windows)
        self._fs = windows.fs
        self._onset: int | None = None
        self._seen = 0
        self._cause = ""

    def process(self, windows: JudgedWindows) -> Flags:
        rows = (windows[name].tolist() for name in ("start", "end", "reason"))
        for start, end, reason in zip(*rows, strict=True):
            self._note(start, end, reason)
        if windows.last and self._onset is not None and self._is_open:
            self._close(self._onset, self._seen, at=self._seen)
        return self.episodes.emit(windows.until, windows.last, self._onset)

    @property
    def _is_open(self) -> bool:
        return self.episodes.is_open("lost_contact")

    def _note(self, start: int, end: int, reason: str) -> None:
        self._seen = end
        is_lost = reason in _CAUSES
        if not is_lost and (reason in _SIGNAL_RETURNED or not self._is_open):
            if self._onset is not None and self._is_open:
                self._close(self._onset, start, at=end - 1)
            self._onset = None
            return
        if self._onset is None:
            self._onset = start
        lost_s = (end - self._onset) / self._fs
        if not self._is_open:
            if reason == "no_sensors" or lost_s >= self.settings.no_heartbeat_s:
                self._cause = _CAUSES[reason]
                self.episodes.open("lost_contact", self._onset, self._cause, at=end - 1)
        elif lost_s > self.settings.max_episode_s and start > self._onset:
            self.episodes.cut("lost_contact", start, *self._evidence(self._onset, start))
            self._onset = start

    def _close(self, start: int, end: int, at: int) -> None:
        self.episodes.close("lost_contact", end, *self._evidence(start, end), at=at)

    def _evidence(self, start: int, end: int) -> tuple[float, str]:
        duration_s = (end - start) / self._fs
        return duration_s, f"{self._cause} for {duration_s:.0f} s"
