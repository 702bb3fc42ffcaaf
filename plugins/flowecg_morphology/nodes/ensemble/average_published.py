"""A step of KR20200055582A, as published. Numbers in brackets are its paragraphs."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from flowecg import (
    Beats,
    Join,
    Node,
    NodeSettings,
    Quality,
    RowQueue,
    Samples,
    Signal,
    Templates,
    UnusableSpans,
    known_until,
)
from flowecg_morphology.ensemble.tables import Averaged, Matches, require_distinct

# The source's example has 60 bpm, and no beat before the first gives an interval.
_FIRST_RR_S = 1.0
_LONGEST_RR_S = 2.0
_BEFORE_S, _AFTER_S = _LONGEST_RR_S / 4, _LONGEST_RR_S / 2


class _ThirdBuffer:
    """The template of one lead."""

    def __init__(self, width: int) -> None:
        self.values = np.zeros(width)  # [0052]
        self.counts = np.zeros(width)
        self.beats = 0
        self.last_correlation = math.nan

    def correlation(self, second_buffer: Samples, place: slice) -> float:
        """Aligned on R [0055]. Zeros have no correlation, so the first beat passes."""
        if not self.beats:
            return 1.0
        filled = self.counts[place] > 0
        beat, template = second_buffer[filled], self.values[place][filled]
        return (
            float(np.corrcoef(beat, template)[0, 1]) if np.ptp(beat) and np.ptp(template) else 0.0
        )

    def average(self, second_buffer: Samples, place: slice, by_count: bool) -> None:
        """The sum over the count [0042], or the mean of the two buffers [0051]."""
        self.beats += 1
        self.counts[place] += 1
        divisor = self.counts[place] if by_count else 2
        self.values[place] += (second_buffer - self.values[place]) / divisor


class PublishedAverage(Node, name="ensemble.average_published"):
    """The patent's three buffers: a beat is averaged into the template if the two correlate.

    It gives the template after every beat that enters it.
    """

    class Settings(NodeSettings):
        min_correlation: float = Field(0.8, ge=-1, le=1)
        """A beat that correlates less is atypical, and leaves the template as it is."""
        max_drop: float = Field(0.15, gt=0, le=2)
        """A beat is also atypical if its correlation is this far below the last beat's."""
        averaging: Literal["running", "pair"] = "running"
        """The running mean by count, or the mean of the beat and the template."""

    lookahead_s = _AFTER_S

    def start(self, signal: Signal, beats: Beats, quality: list[Quality] | None = None) -> None:
        require_distinct(signal.channels)
        self._fs, self._channels = signal.fs, np.array(signal.channels, dtype=str)
        self._first_buffer: Join[Beats] = Join(signal.fs, _BEFORE_S, _AFTER_S)  # [0043]
        self._r_index = self._first_buffer.before
        self._width = self._r_index + self._first_buffer.after + 1
        self._third_buffers = [_ThirdBuffer(self._width) for _ in signal.channels]
        self._waiting, self._noise = RowQueue(beats), UnusableSpans()

    def process(
        self, signal: Signal, beats: Beats, quality: list[Quality] | None = None
    ) -> Averaged:
        for spans in quality or ():
            self._noise.add(spans)
        screened = self._waiting.push(beats, known_until(*quality or ()))
        ready = self._first_buffer.push(signal, screened)
        samples, until = ready.events["sample"], ready.events.until
        rr_s = np.minimum(
            np.nan_to_num(ready.events["rr_ms"] / 1000, nan=_FIRST_RR_S), _LONGEST_RR_S
        )
        l1, l2 = (
            (rr_s * self._fs / 4).astype(int),
            (rr_s * self._fs / 2).astype(int),
        )  # [0048], [0050]

        shape = len(samples), len(self._channels)
        correlation, atypical = np.full(shape, np.nan), np.zeros(shape, bool)
        counts, waveforms = np.zeros(shape, np.int64), np.full((*shape, self._width), np.nan)
        for lead, template in enumerate(self._third_buffers):
            in_noise = self._noise.touches(samples, samples, self._channels[lead])  # [0068]
            for beat, r_peak in enumerate(ready.offsets):
                second_buffer = ready.signal.data[r_peak - l1[beat] : r_peak + l2[beat] + 1, lead]
                place = slice(self._r_index - l1[beat], self._r_index + l2[beat] + 1)
                if not in_noise[beat] and np.isfinite(second_buffer).all():
                    correlation[beat, lead], atypical[beat, lead] = self._gate(
                        template, second_buffer, place
                    )
                    waveforms[beat, lead, place] = template.values[place]
                counts[beat, lead] = template.beats
        self._noise.forget(until)

        rows = {"sample": samples.repeat(shape[1]), "channel": np.tile(self._channels, shape[0])}
        matches = {
            "usable": np.isfinite(correlation).ravel(),
            "atypical": atypical.ravel(),
            "correlation": correlation.ravel(),
            "template_beats": counts.ravel(),
            "rr_ms": ready.events["rr_ms"].repeat(shape[1]),
        }
        templates = {
            "count": counts.ravel(),
            "r_index": np.full(counts.size, self._r_index),
            "waveform": waveforms.reshape(-1, self._width),
        }
        was_averaged = correlation.ravel() >= self.settings.min_correlation
        return Averaged(
            Templates(rows | templates, fs=self._fs, until=until).take(was_averaged),
            Matches(rows | matches, fs=self._fs, until=until),
        )

    def _gate(
        self, template: _ThirdBuffer, second_buffer: Samples, place: slice
    ) -> tuple[float, bool]:
        """The beat's correlation, and whether it is atypical."""
        settings = self.settings
        correlation = template.correlation(second_buffer, place)
        has_dropped = correlation < template.last_correlation - settings.max_drop  # [0071]
        template.last_correlation = correlation
        if correlation < settings.min_correlation:  # [0056]
            return correlation, True
        template.average(second_buffer, place, settings.averaging == "running")  # [0054]
        return correlation, has_dropped
