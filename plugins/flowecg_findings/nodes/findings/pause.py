"""The node `findings.pause`."""

from pydantic import PositiveFloat

from flowecg import PAUSE_KINDS, FindingRule, Flags
from flowecg_findings.beats import BeatRows, GatedBeats, channels_of

_LONGEST_PAUSE_S = 60.0


class Pause(FindingRule, name="findings.pause"):
    """`pause`: a long interval between two beats, with usable signal throughout."""

    kinds = PAUSE_KINDS

    class Settings(FindingRule.Settings):
        pause_ms: PositiveFloat | None = 2000.0
        """An interval this long or longer is a `pause`; `null` turns the rule off."""

    def lookahead_of(self, port: str) -> float:
        return 0.0 if port == "alerts" else _LONGEST_PAUSE_S

    def process(self, parameters: GatedBeats) -> Flags:
        limit_ms, fs = self.settings.pause_ms, parameters.fs
        if limit_ms is not None and (parameters["rr_ms"] >= limit_ms).any():
            beats = BeatRows(parameters, channels_of(parameters))
            is_long = beats.rr_ms >= limit_ms
            for end, rr_ms in zip(
                beats.samples[is_long].tolist(), beats.rr_ms[is_long].tolist(), strict=True
            ):
                start = max(end - round(min(rr_ms / 1000, _LONGEST_PAUSE_S) * fs), 0)
                evidence = f"RR {rr_ms:.0f} ms (>= {limit_ms:g})"
                self.episodes.add("pause", start, end, rr_ms, evidence, at=end)
        until = parameters.until
        return self.episodes.emit(until, parameters.last, until - round(_LONGEST_PAUSE_S * fs))
