"""The report node: it parks its inputs while the run lasts, and writes the page at the end."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from flowecg import (
    Beats,
    Events,
    NodeSettings,
    Quality,
    Samples,
    Signal,
    Sink,
    Spectra,
    Templates,
    standard_lead,
)
from flowecg_report.spool import Spool
from flowecg_report.streams import Streams
from flowecg_report.timebase import Timebase

_DISPLAY_HZ = 360.0
_MOST_LEADS = 16


class WaveRows(Events):
    column_names = ("sample", "channel")


class FindingRows(Events):
    column_names = ("finding", "start", "end")


class IntervalRows(Events):
    column_names = ("sample", "time_s", "rr_ms")


class PowerSpectra(Spectra):
    column_names = ("psd_ms2_per_hz",)


class Families(Templates):
    column_names = ("family", "label")


class SegmentRows(Events):
    column_names = ("name", "start", "end")


class BreathingRows(Events):
    column_names = ("start", "end", "breaths_per_min")


class FibrillationRows(Events):
    column_names = ("start", "end", "fibrillation", "probability")


class ReportSink(Sink, name="sink.report"):
    """Writes `<id>.html`, one page that opens offline and shows whatever is wired to it.

    The strips show `signal`, and below it the further leads of `leads`. `readable` says where the
    ECG could be read; without it, `quality` does. `fibrillation` takes the windows of the rule on
    atrial fibrillation, for its burden by the hour. Until the run ends, the inputs wait in a
    temporary file in the result folder, which takes about 10 MB per lead and hour.
    """

    keeps_result = False

    class Settings(NodeSettings):
        title: str | None = None
        """The heading; by default the input's name."""
        strip_s: float = Field(default=10.0, ge=1, le=60)
        """The length of each ECG strip."""

    def start(self, **first: Any) -> None:
        self._ended = False
        self._spools: dict[str, Spool] = {}
        self._findings: list[Spool] = []
        self._shapes: dict[str, tuple[int, Samples, Samples]] = {}
        folder = self.path("").parent
        self._findings += [Spool(each, folder) for each in first.pop("findings", ())]
        if (leads := first.pop("leads", None)) is not None:
            shown = first["signal"].channels if "signal" in first else ()
            self._further = [at for at, name in enumerate(leads.channels) if name not in shown]
            if self._further:
                first["leads"] = leads.select(self._further)
        for port, chunk in first.items():
            if port != "templates":
                self._spools[port] = Spool(_for_display(chunk), folder)

    def process(
        self,
        signal: Signal | None = None,
        beats: Beats | None = None,
        waves: WaveRows | None = None,
        quality: Quality | None = None,
        templates: Templates | None = None,
        measurements: Events | None = None,
        findings: list[FindingRows] | None = None,
        intervals: IntervalRows | None = None,
        hrv: Events | None = None,
        spectra: PowerSpectra | None = None,
        families: Families | None = None,
        segments: SegmentRows | None = None,
        breathing: BreathingRows | None = None,
        leads: Signal | None = None,
        readable: Quality | None = None,
        fibrillation: FibrillationRows | None = None,
    ) -> None:
        chunks = {
            "signal": signal,
            "leads": leads.select(self._further) if leads is not None and self._further else leads,
            "readable": readable,
            "fibrillation": fibrillation,
            "beats": beats,
            "waves": waves,
            "quality": quality,
            "measurements": measurements,
            "intervals": intervals,
            "hrv": hrv,
            "spectra": spectra,
            "families": families,
            "segments": segments,
            "breathing": breathing,
        }
        for port, spool in self._spools.items():
            spool.add(_for_display(chunks[port]))
        for spool, rows in zip(self._findings, findings or (), strict=True):
            spool.add(rows)
        if templates is not None:
            self._keep_fullest(templates)
        given = (*chunks.values(), templates, *(findings or ()))
        self._ended = any(each is not None and each.last for each in given)

    def close(self) -> None:
        spools = [*self._spools.values(), *self._findings]
        try:
            # Written here, when every other node has added its figures to the summary.
            if self._ended:
                self._write(max((each.until / each.empty.fs for each in spools), default=0.0))
        finally:
            for spool in spools:
                spool.close()

    def _write(self, duration_s: float) -> None:
        from flowecg_report.run_page import run_page  # A run without a folder needs none of it.

        context = self.context
        streams = Streams(
            {port: spool for port, spool in self._spools.items() if spool.length},
            self._findings,
            self._shapes,
            Timebase(duration_s, context.start_time),
            context.journal,
            context.pipeline,
            context.kind_of,
            context.looked_for(self.id),
            context.max_rate_bpm,
            context.edits,
            context.input_fs or 1.0,
            context.subject,
        )
        title = self.settings.title or (context.input.name if context.input else "ECG report")
        run_page(title, streams, self.settings.strip_s).write(self.path(".html"))

    def _keep_fullest(self, templates: Templates) -> None:
        """For each lead, the latest of the templates that average the most beats."""
        for channel in dict.fromkeys(templates["channel"].tolist()):
            rows = np.flatnonzero(templates["channel"] == channel)[::-1]
            row = rows[np.argmax(templates["count"][rows])]
            count = int(templates["count"][row])
            if count >= self._shapes.get(channel, (0,))[0]:
                fs = templates["waveform_hz"][row] if "waveform_hz" in templates else templates.fs
                waveform = templates["waveform"][row].copy()
                times_ms = (np.arange(len(waveform)) - templates["r_index"][row]) * 1000 / fs
                self._shapes[channel] = count, times_ms, waveform


def _for_display(signal: Any) -> Any:
    """No more leads and samples than a page can show. Rows pass as they are."""
    if not isinstance(signal, Signal):
        return signal
    order = sorted(enumerate(signal.channels), key=lambda each: standard_lead(each[1]) is None)
    signal = signal.select(sorted(index for index, _ in order[:_MOST_LEADS]))
    stride = max(math.floor(signal.fs / _DISPLAY_HZ), 1)
    return Signal(
        signal.data[-signal.start % stride :: stride],
        signal.fs / stride,
        start=math.ceil(signal.start / stride),
        channels=signal.channels,
        unit=signal.unit,
        last=signal.last,
    )
