"""The node `resting.windows`."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from flowecg import (
    Beats,
    Column,
    Events,
    InputError,
    Node,
    NodeSettings,
    Signal,
    Spans,
    Table,
    Window,
    Windower,
    frontal_axis,
    nan_medians,
    standard_lead,
)
from flowecg_findings.beats import BeatRows, MeasuredBeats, channels_of, unit_of
from flowecg_findings.bundle_shapes import has_left_shape, has_right_shape
from flowecg_findings.resting import screening
from flowecg_findings.resting.ecg import LIMB_LEADS, MEDIAN, RestingEcg, RestingFigures
from flowecg_findings.resting.median_beat import AFTER_S, BEFORE_S
from flowecg_findings.resting.models import probability
from flowecg_findings.resting.window import WindowBeats, beat_counts, shape_figures
from flowecg_findings.windows import (
    LARGEST_QRS_MV,
    LEAD_FIGURES,
    MARKS,
    WindowRows,
    are_conducted,
    lead_figures,
    shared_figures,
)

_LOWEST_HZ = 99.0
_SMALLEST_QRS_MV = 0.05
_CONDUCTED_SHARE = 0.3
_RIGHT_BLOCK_MS = 120
_LEFT_BLOCK_MS = 150  # Under this width, an infarct or hypertrophy is as often the cause.
_BY_LEAD = (*LEAD_FIGURES, "qrs_depth")


class WaveMarks(Table):
    column_names = ("sample", "channel", "p_on", "qrs_on")


class FibrillationWindows(Spans):
    column_names = ("start", "end", "probability")


class RestingWindows(Node, name="resting.windows"):
    """All of `ensemble.windows`, with each lead's median beat and its measurements.

    It also judges what other rules depend on. The limb leads are withheld if the arm leads are
    reversed, the PR in fibrillation and flutter, and the QRS shape in ventricular pacing.
    `signal` must be free of baseline wander.
    """

    class Settings(NodeSettings):
        window_s: float = Field(10.0, ge=4, le=120)
        """Rules are tested on the medians of windows this long."""
        check_arm_leads: bool = True
        """Turn this off if the electrodes are known to be right."""

    @property
    def lookahead_s(self) -> float:
        return self.settings.window_s + AFTER_S

    def start(
        self,
        parameters: MeasuredBeats,
        beats: Beats,
        signal: Signal,
        waves: WaveMarks,
        spikes: Events | None = None,
        fibrillation: FibrillationWindows | None = None,
    ) -> None:
        if (fs := self.context.input_fs or signal.fs) < _LOWEST_HZ:
            raise InputError(
                f"a resting ECG takes 100 Hz or more, and this has {fs:g} Hz. "
                "If that is not the true rate, give it with --fs."
            )
        self._windower = Windower(
            parameters.fs, self.settings.window_s, before_s=BEFORE_S, after_s=AFTER_S
        )
        self._channels: list[str] = []
        self._step = math.ceil(signal.fs / fs)  # So that `sample` stays inside at the input's rate.
        nothing = Window(0, 0, (parameters, beats, signal, waves))
        self._no_rows = self._table(nothing, list(signal.channels), parameters.fs).empty()

    def process(
        self,
        parameters: MeasuredBeats,
        beats: Beats,
        signal: Signal,
        waves: WaveMarks,
        spikes: Events | None = None,
        fibrillation: FibrillationWindows | None = None,
    ) -> RestingFigures:
        if len(parameters) and not self._channels:
            self._channels, self._first_beat = channels_of(parameters), parameters["sample"][0]
        optional = (each for each in (spikes, fibrillation) if each is not None)
        self._windower.add(parameters, beats, signal, waves, *optional)
        tables = [
            self._table(window, self._channels, parameters.fs)
            for window in self._windower
            if self._channels and window.end > self._first_beat
        ]
        return RestingFigures.concat(
            [*tables, self._no_rows.take(slice(0), until=self._windower.until)]
        )

    def _table(self, window: Window, channels: list[str], fs: float) -> RestingFigures:
        leads = [standard_lead(name) for name in channels]
        figures = self._figures(window, channels, leads)
        columns = {
            name: np.array(value) if np.ndim(value) else np.full(len(channels), value)
            for name, value in figures.items()
        }
        self._screen(columns, leads)
        table = RestingFigures(columns, fs=fs, until=window.end, marks=MARKS)
        rows = WindowRows(table)
        qrs_ms = np.round(rows["qrs_ms"])
        of_all_leads = {
            "axis_deg": frontal_axis(*(rows.in_lead("qrs_area", lead) for lead in ("I", "aVF"))),
            "right_block": has_right_shape(rows) & (qrs_ms >= _RIGHT_BLOCK_MS),
            "left_block": has_left_shape(rows) & (qrs_ms >= _LEFT_BLOCK_MS),
        }
        return table.with_columns(
            {name: each.repeat(len(table)) for name, each in of_all_leads.items()}
        )

    def _figures(
        self, window: Window, channels: list[str], leads: list[str | None]
    ) -> dict[str, Any]:
        parameters, beats, _, waves = (
            each.between(window.start, window.end) for each in window.chunks[:4]
        )
        signal, optional = window.chunks[2], window.chunks[4:]
        rows, unit = BeatRows(parameters, channels), unit_of(parameters)
        edges = np.array([0, len(rows.samples)])
        figures: dict[str, Any] = {
            "sample": window.end - self._step,
            "channel": channels,
            "unit": unit,
        }
        by_window = shared_figures(rows, edges) | lead_figures(rows, edges, unit)
        figures |= {name: values[0] for name, values in by_window.items()}

        own = WindowBeats.of(beats, waves)
        spikes = [each["sample"] for each in optional if not isinstance(each, Spans)]
        counts, chosen = beat_counts(own, np.concatenate([[], *spikes]) * 1000 / beats.fs)
        # A few beats at the end of a longer record make no median.
        chosen &= (
            not window.start or 2 * (window.end - window.start) >= self.settings.window_s * beats.fs
        )
        labels = np.append(own.labels, "")[beats["sample"].searchsorted(rows.samples)]
        # The typical beats have one shape. If many of them are conducted, so is that shape.
        if np.isin(labels[rows.typical], ("N", "S")).sum() >= _CONDUCTED_SHARE * rows.typical.sum():
            labels = np.where(np.isin(labels, ("V", "F")), "N", labels)
        is_conducted = are_conducted(rows, labels, edges[[0, 1, 1]], by_window["qrs_ms"])[0]
        is_paced = 2 * counts["paced_beats"] > counts["beats"]
        figures |= counts | {"paced": is_paced, "conducted": is_conducted and not is_paced}

        in_signal = [
            signal.channels.index(name) if name in signal.channels else -1 for name in channels
        ]
        data = np.column_stack([signal.data, np.full(len(signal), np.nan)])[:, in_signal]
        intervals_ms = [figures[name] for name in ("pr_ms", "qrs_ms", "qt_ms")]
        figures |= shape_figures(
            signal.with_data(data, channels=channels), leads, own, chosen, intervals_ms
        )
        figures["in_mv"] = (
            signal.unit == "mV" and _SMALLEST_QRS_MV < figures["usual_height"] < LARGEST_QRS_MV
        )
        verdicts = [
            each.between(window.start, window.end) for each in optional if isinstance(each, Spans)
        ]
        chances = np.concatenate([[], *(each["probability"] for each in verdicts)])
        figures["fibrillation_log_odds"] = float(
            nan_medians(np.log((chances + 0.002) / (1.002 - chances)))
        )
        return figures

    def _screen(self, columns: dict[str, Column], leads: list[str | None]) -> None:
        """Adds the verdicts, and empties the figures that they invalidate."""
        ecg = RestingEcg(columns, leads)
        # A lead that was recorded for a few beats only has just the figures of its median beat.
        for name in _BY_LEAD:
            columns[name] = np.where(np.isnan(columns[name]), columns[MEDIAN + name], columns[name])
        if screening.looks_paced(ecg):
            columns["paced"][:], columns["conducted"][:] = True, False
        is_reversed = self.settings.check_arm_leads and screening.are_arms_reversed(ecg)
        rhythm = screening.atrial_rhythm(ecg)
        verdicts = {
            "rhythm": rhythm,
            "atrial_probability": probability("atrial", ecg),
            "reversed": is_reversed,
            "reversal_probability": probability("reversal", ecg)
            if self.settings.check_arm_leads
            else 0.0,
        }
        columns |= {name: np.full(len(leads), value) for name, value in verdicts.items()}
        if rhythm in ("fibrillation", "flutter") or ecg["atrial_paced_beats"]:
            columns["pr_ms"][:] = math.nan
        if is_reversed:
            is_limb = [lead in LIMB_LEADS.split() for lead in leads]
            for name in (*_BY_LEAD, *(each for each in columns if each.startswith(MEDIAN))):
                columns[name][is_limb] = math.nan
