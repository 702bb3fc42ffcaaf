"""The ECG strips of a report: which seconds and leads each shows, and the strips themselves."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from flowecg import Signal, pick_channels
from flowecg_report import figures
from flowecg_report.episodes import Episode, Occurrences
from flowecg_report.page import Html, Page, tag
from flowecg_report.streams import Streams
from flowecg_report.wording import capitalised

_LEAD_IN_SHARE = 0.3
_LONGEST_IN_STRIPS = 3
_MOST_TICKS = 11
_MOST_STRIPS = 40
"""Besides those that a user has chosen."""
_MOST_OF_ONE_CHOICE = 6
_FEW_LEADS = 3
_MOST_FURTHER_TRACES = 110  # Keeps a page of twelve leads under 10 MB.


@dataclass
class _Strip:
    start_s: float
    end_s: float
    channel: int
    titles: list[str]
    is_serious: bool
    spans_s: list[tuple[float, float]] = field(default_factory=list)


class Strips:
    """Collects the strips first, since the stored signal is then read once for all of them."""

    def __init__(self, streams: Streams, strip_s: float) -> None:
        self._streams = streams
        self.strip_s = strip_s
        self._strips: list[_Strip] = []
        self._chosen_count = 0

    @property
    def count(self) -> int:
        return len(self._strips)

    def around(self, time_s: float, title: str) -> None:
        self._add(round(time_s - self.strip_s / 2), self.strip_s, title, "", False)

    def chosen(self, start_s: float, end_s: float, caption: str) -> None:
        """A user's choice, in strips of the usual length. A part of one is underlined."""
        needed = max(math.ceil(round((end_s - start_s) / self.strip_s, 2)), 1)
        count = min(needed, _MOST_OF_ONE_CHOICE)
        margin_s = (needed * self.strip_s - (end_s - start_s)) / 2
        for part in range(count):
            title = f"Chosen by the user: {caption}" if caption else "Chosen by the user"
            title += f" (part {part + 1} of {needed})" * (needed > 1)
            first_s = start_s - margin_s + part * self.strip_s
            strip = self._strips[self._add(first_s, self.strip_s, title, "", True)]
            strip.spans_s += [(start_s, end_s)] * (margin_s > 0.1)
        self._chosen_count = self.count

    def of_episode(self, found: Occurrences, episode: Episode) -> Html:
        """A link to a strip of all of a short episode, else of its onset or its middle."""
        if self.count >= _MOST_STRIPS + self._chosen_count:
            return Html()
        kind = found.kind
        duration_s, length_s = episode.end_s - episode.start_s, self.strip_s
        if kind.course == "event":
            length_s = min(max(length_s, duration_s + 4), _LONGEST_IN_STRIPS * length_s)
        start_s = episode.start_s + (duration_s - length_s) / 2
        if duration_s > length_s - 2 and kind.course != "gradual":
            start_s = episode.start_s - _LEAD_IN_SHARE * self.strip_s
        title = f"{capitalised(found.title)}: {episode.evidence}".rstrip(": ")
        index = self._add(round(start_s), length_s, title, episode.evidence, kind.is_serious)
        self._strips[index].spans_s.append((episode.start_s, episode.end_s))
        return tag("a", f"strip {index + 1}", href=f"#strip-{index + 1}")

    def drawn(self, page: Page) -> list[Html]:
        spools, time = self._streams.spools, self._streams.time
        stretches = [(each.start_s, each.end_s) for each in self._strips]
        wider = [(start - 1, end + 1) for start, end in stretches]  # Waves reach past their R.
        cuts: list[list[Any]] = [
            spools[port].between(bounds) if port in spools else [None] * len(bounds)
            for port, bounds in (("beats", stretches), ("waves", wider))
        ]
        signals = [each.between(stretches) for each in self._streams.signals]
        parts, room = [], _MOST_FURTHER_TRACES
        for number, (strip, beats, waves, *shown) in enumerate(
            zip(self._strips, *cuts, *signals, strict=True), start=1
        ):
            leads = _each_lead(shown)
            lead = leads.pop(strip.channel)
            if waves is not None:
                waves = waves.take(waves["channel"] == lead.channels[0])
            plot = figures.strip(lead, beats, waves, strip.spans_s)
            if 0 < len(leads) <= room and (strip.is_serious or len(leads) < _FEW_LEADS):
                figures.add_leads(plot, leads)
                room -= len(leads)
            step_s = math.ceil((strip.end_s - strip.start_s) / _MOST_TICKS)
            ticks_s = list(range(math.ceil(strip.start_s), int(strip.end_s) + 1))
            texts = [time.text(s) if i % step_s == 0 else "" for i, s in enumerate(ticks_s)]
            plot["layout"]["xaxis"] |= {"tickvals": ticks_s, "ticktext": texts, "title": {}}
            titles = ". ".join(dict.fromkeys(strip.titles))
            heading = tag("h3", f"Strip {number}, {time.text(strip.start_s)}. {titles}")
            parts.append(tag("div", heading, page.plot(plot), id=f"strip-{number}", class_="strip"))
        return parts

    def _add(
        self, start_s: float, length_s: float, title: str, evidence: str, is_serious: bool
    ) -> int:
        """The index of the strip. One that shows the same as another only adds its title."""
        signal = self._streams.signals[0]
        start_s = max(min(start_s, signal.until / signal.empty.fs - length_s), 0)
        channel = self._channel_named_in(evidence)
        end_s = start_s + length_s
        for index, strip in enumerate(self._strips):
            if (strip.start_s, strip.end_s, strip.channel) == (start_s, end_s, channel):
                strip.titles.append(title)
                return index
        self._strips.append(_Strip(start_s, end_s, channel, [title], is_serious))
        return len(self._strips) - 1

    def _channel_named_in(self, evidence: str) -> int:
        channels = self._streams.signals[0].empty.channels
        leads = {
            name.casefold(): index for index, name in enumerate(channels) if name[:1].isalpha()
        }
        named = (leads[word] for word in re.findall(r"\w+", evidence.casefold()) if word in leads)
        return next(named, pick_channels(channels, "auto")[0])


def _each_lead(signals: list[Signal]) -> list[Signal]:
    return [each.select([index]) for each in signals for index in range(len(each.channels))]
