"""The ECG strips of a report: which seconds and lead each shows, and the strips themselves."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from flowecg import FindingKind, pick_channels
from flowecg_report import figures
from flowecg_report.episodes import Episode
from flowecg_report.page import Html, Page, tag
from flowecg_report.streams import Streams

_LEAD_IN_SHARE = 0.3
_LONGEST_IN_STRIPS = 3
_MOST_TICKS = 11


@dataclass
class _Strip:
    start_s: float
    end_s: float
    channel: int
    title: str
    spans_s: list[tuple[float, float]] = field(default_factory=list)


class Strips:
    """Collects the strips first, since the stored signal is then read once for all of them."""

    def __init__(self, streams: Streams, strip_s: float) -> None:
        self._streams = streams
        self._strip_s = strip_s
        self._strips: list[_Strip] = []

    def around(self, time_s: float, title: str) -> None:
        self._add(time_s - self._strip_s / 2, self._strip_s, title, "")

    def of_episode(self, kind: FindingKind, episode: Episode) -> Html:
        """A link to a strip: of all of a short episode, else of its onset or its middle."""
        duration_s, length_s = episode.end_s - episode.start_s, self._strip_s
        if kind.course == "event":
            length_s = min(max(length_s, duration_s + 4), _LONGEST_IN_STRIPS * length_s)
        start_s = episode.start_s + (duration_s - length_s) / 2
        if duration_s > length_s - 2 and kind.course != "gradual":
            start_s = episode.start_s - _LEAD_IN_SHARE * self._strip_s
        title = f"{kind.title[:1].upper()}{kind.title[1:]}: {episode.evidence}".rstrip(": ")
        index = self._add(start_s, length_s, title, episode.evidence)
        self._strips[index].spans_s.append((episode.start_s, episode.end_s))
        return tag("a", f"strip {index + 1}", href=f"#strip-{index + 1}")

    def drawn(self, page: Page) -> list[Html]:
        spools, time = self._streams.spools, self._streams.time
        stretches = [(each.start_s, each.end_s) for each in self._strips]
        wider = [(start - 1, end + 1) for start, end in stretches]  # Waves reach past their R.
        cuts: list[list[Any]] = [
            spools[port].between(bounds) if port in spools else [None] * len(bounds)
            for port, bounds in (("signal", stretches), ("beats", stretches), ("waves", wider))
        ]
        parts = []
        for number, (strip, signal, beats, waves) in enumerate(
            zip(self._strips, *cuts, strict=True), start=1
        ):
            lead = signal.select([strip.channel])
            if waves is not None:
                waves = waves.take(waves["channel"] == lead.channels[0])
            plot = figures.strip(lead, beats, waves, strip.spans_s)
            step_s = math.ceil((strip.end_s - strip.start_s) / _MOST_TICKS)
            ticks_s = list(range(math.ceil(strip.start_s), int(strip.end_s) + 1))
            texts = [time.text(s) if i % step_s == 0 else "" for i, s in enumerate(ticks_s)]
            plot["layout"]["xaxis"] |= {"tickvals": ticks_s, "ticktext": texts, "title": {}}
            heading = tag("h3", f"Strip {number}, {time.text(strip.start_s)}. {strip.title}")
            parts.append(tag("div", heading, page.plot(plot), id=f"strip-{number}", class_="strip"))
        return parts

    def _add(self, start_s: float, length_s: float, title: str, evidence: str) -> int:
        """The index of the strip. One that shows the same as another only adds its title."""
        signal = self._streams.spools["signal"]
        start_s = max(min(round(start_s), math.floor(signal.until / signal.empty.fs - length_s)), 0)
        channel = self._channel_named_in(evidence)
        end_s = start_s + length_s
        for index, strip in enumerate(self._strips):
            if (strip.start_s, strip.end_s, strip.channel) == (start_s, end_s, channel):
                strip.title += f". {title}"
                return index
        self._strips.append(_Strip(start_s, end_s, channel, title))
        return len(self._strips) - 1

    def _channel_named_in(self, evidence: str) -> int:
        channels = self._streams.spools["signal"].empty.channels
        leads = {
            name.casefold(): index for index, name in enumerate(channels) if name[:1].isalpha()
        }
        named = (leads[word] for word in re.findall(r"\w+", evidence.casefold()) if word in leads)
        return next(named, pick_channels(channels, "auto")[0])
