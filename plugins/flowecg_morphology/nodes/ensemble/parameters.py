"""The node that gives each beat's parameters, weighted between the beat and its template."""

import numpy as np
from pydantic import Field, PositiveFloat

from flowecg import (
    GLOBAL_CHANNEL,
    Column,
    Indices,
    InputError,
    Join,
    Joined,
    Node,
    NodeSettings,
    RowQueue,
    Samples,
    Signal,
    Templates,
    known_until,
)
from flowecg_morphology.ensemble.activity import active_ms
from flowecg_morphology.ensemble.flutter import is_flutter_wave
from flowecg_morphology.ensemble.measure import (
    MARKS,
    MEASURED,
    OF_P,
    REACH_S,
    TemplateCheck,
    drop_p_within_t,
    measure,
    unit_suffix,
    weigh,
    with_derived,
)
from flowecg_morphology.ensemble.tables import (
    GATE_COLUMNS,
    Marks,
    Matches,
    Parameters,
    channel_codes,
)
from flowecg_morphology.waves.grid import POINTS
from flowecg_morphology.waves.leads import global_marks

_LONGEST_ST_OFFSET_S = 0.12
_MARGIN_S = _LONGEST_ST_OFFSET_S + 0.03
_MARK_POINTS = [POINTS.index(name) for name in MARKS]


def _offsets(waves: Marks) -> Samples:
    """The marks of each row, counted from the row's beat."""
    offsets = np.column_stack([waves[name] for name in MARKS]) - waves["sample"][:, None]
    return np.where(np.abs(offsets) > REACH_S * waves.fs, np.nan, offsets)


def _across_leads(by_lead: dict[str, Column], is_recorded: Column) -> dict[str, Column]:
    """One result per beat from (beats, leads): that of most recorded leads, or their mean."""
    usable = by_lead["usable"]
    count = usable.sum(axis=1)
    correlation = np.nansum(by_lead["correlation"], axis=1) / np.where(count, count, np.nan)
    return {
        "usable": 2 * count >= np.maximum(is_recorded.sum(axis=1), 1),
        "atypical": 2 * by_lead["atypical"].sum(axis=1) > count,
        "correlation": correlation,
        "template_beats": by_lead["template_beats"].min(axis=1),
        "rr_ms": np.fmax.reduce(by_lead["rr_ms"], axis=1),
    }


class BeatParameters(Node, name="ensemble.parameters"):
    """The intervals and amplitudes of each row of `waves`; empty where the beat is not usable.

    `matches` and `templates` come from `ensemble.average` on the same signal and beats, and
    `template_waves` from `templates.waves`.
    """

    class Settings(NodeSettings):
        typical_weight: float = Field(0.8, ge=0, le=1)
        """The template's share in the parameters of a typical beat."""
        atypical_weight: float = Field(0.1, ge=0, le=1)
        """The template's share in the parameters of an atypical beat."""
        st_offset_ms: float = Field(60.0, ge=0, le=1000 * _LONGEST_ST_OFFSET_S)
        """How long after the J point the ST level is read."""
        max_disagreement_ms: PositiveFloat | None = 40.0
        """A beat keeps its PR, QRS or QT if it and a recent one are this far off the template."""
        drop_flutter_waves: bool = True
        """Give no PR or P where a long PR repeats one atrial cycle earlier, as in flutter."""

    lookahead_s = REACH_S + _MARGIN_S

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        return until_s + (self.lookahead_s if port == "signal" else 0)

    def start(
        self,
        signal: Signal,
        waves: Marks,
        matches: Matches,
        templates: Templates,
        template_waves: Marks,
    ) -> None:
        self._fs, self._channels = signal.fs, (*signal.channels, GLOBAL_CHANNEL)
        self._unit = unit_suffix(signal.unit)
        self._join: Join[Marks] = Join(signal.fs, self.lookahead_s, self.lookahead_s, padded=False)
        self._waves, self._matches = RowQueue(waves), RowQueue(matches)
        self._templates, self._template_waves = RowQueue(templates), RowQueue(template_waves)
        self._latest = np.full((len(signal.channels), len(MEASURED) + len(MARKS)), np.nan)
        tolerance_ms = self.settings.max_disagreement_ms
        self._checks = [TemplateCheck(tolerance_ms) for _ in self._channels] if tolerance_ms else []
        self._no_rows: Parameters | None = None
        self.record(amplitude_unit=signal.unit)

    def process(
        self,
        signal: Signal,
        waves: Marks,
        matches: Matches,
        templates: Templates,
        template_waves: Marks,
    ) -> Parameters:
        known = known_until(waves, matches, templates, template_waves)
        ready = self._join.push(signal, self._waves.push(waves, known))
        rows, until = ready.events, ready.events.until
        limit = known if signal.last else until
        matched = self._matches.push(matches, limit)
        shapes = self._templates.push(templates, limit)
        shape_marks = self._template_waves.push(template_waves, limit)
        if self._no_rows is not None and not len(rows) and not len(shapes):
            return self._no_rows.take(slice(0), until=until)

        codes = channel_codes(rows["channel"], self._channels)
        gate = self._gate_results(rows, codes, matched, ready.signal)
        settings = self.settings
        weight = np.where(gate["atypical"], settings.atypical_weight, settings.typical_weight)
        of_templates = self._template_values(rows, codes, shapes, shape_marks)
        drop_p_within_t(of_templates, gate["rr_ms"])
        of_beats, qrs_active_ms, is_flutter = self._beat_values(ready, codes, gate["rr_ms"])
        is_typical = gate["usable"] & ~gate["atypical"]
        for code, check in enumerate(self._checks):
            if len(own := np.flatnonzero(codes == code)):
                at, names = check.contradicted(of_beats[own], of_templates[own], is_typical[own])
                of_templates[own[at], names] = np.nan
        values = weigh(of_beats, of_templates, weight)
        values[~gate["usable"]] = np.nan
        if is_flutter.any():  # One lead that shows it speaks for all.
            values[np.ix_(np.isin(rows["sample"], rows["sample"][is_flutter]), OF_P)] = np.nan
        rr_ms = np.where(gate["usable"], gate.pop("rr_ms"), np.nan)
        columns = {
            "sample": rows["sample"],
            "time_s": rows["sample"] / self._fs,
            "channel": rows["channel"],
            **gate,
            **with_derived(dict(zip(MEASURED, values.T, strict=True)), rr_ms, self._unit),
            "qrs_active_ms": np.where(gate["usable"], qrs_active_ms, np.nan),
        }
        table = Parameters(columns, fs=self._fs, until=until)
        self._no_rows = self._no_rows if self._no_rows is not None else table.empty()
        return table

    def _gate_results(
        self, rows: Marks, codes: Indices, matches: Matches, signal: Signal
    ) -> dict[str, Column]:
        leads = len(self._channels) - 1
        samples = matches["sample"][::leads]
        beats = np.searchsorted(samples, rows["sample"])
        if (
            len(matches) % leads
            or (codes > leads).any()
            or (np.append(samples, -1)[beats] != rows["sample"]).any()
        ):
            raise InputError(
                "`waves` and `matches` are not of the same beats and channels. Give the "
                "delineator and ensemble.average the same beats, and the channels of this signal."
            )
        by_lead = {name: matches[name].reshape(-1, leads) for name in GATE_COLUMNS}
        if (codes == leads).any():
            at_beats = signal.data.take(samples - signal.start, axis=0, mode="clip")
            overall = _across_leads(by_lead, ~np.isnan(at_beats))
            by_lead = {name: np.column_stack([by_lead[name], overall[name]]) for name in by_lead}
        return {name: values[beats, codes] for name, values in by_lead.items()}

    def _measure(self, lead: Samples | None, marks: Samples) -> Samples:
        return measure(lead, marks, self._fs, self.settings.st_offset_ms / 1000)

    def _beat_values(
        self, ready: Joined[Marks], codes: Indices, rr_ms: Samples
    ) -> tuple[Samples, Samples, Column]:
        """Each row's own parameters, its active QRS time, and whether its P is a flutter wave."""
        marks = _offsets(ready.events) + ready.offsets[:, None]
        values, is_flutter = np.empty((len(codes), len(MEASURED))), np.zeros(len(codes), bool)
        qrs_active_ms = np.full(len(codes), np.nan)
        for code in np.unique(codes):
            lead = None if self._channels[code] == GLOBAL_CHANNEL else ready.signal.lead(code)
            own = np.flatnonzero(codes == code)
            values[own] = self._measure(lead, marks[own])
            if lead is None:
                continue
            p_on, qrs_on, qrs_off = (
                marks[own, MARKS.index(name)] for name in ("p_on", "qrs_on", "qrs_off")
            )
            qrs_active_ms[own] = active_ms(lead, self._fs, qrs_on, qrs_off)
            if self.settings.drop_flutter_waves:
                is_flutter[own] = is_flutter_wave(lead, self._fs, p_on, qrs_on, rr_ms[own])
        return values, qrs_active_ms, is_flutter

    def _template_values(
        self, rows: Marks, codes: Indices, templates: Templates, waves: Marks
    ) -> Samples:
        """For each row, the parameters of its lead's newest template at that time.

        A `global` row gets the intervals between the global marks of all the leads' templates.
        """
        fresh = self._measure_templates(templates, waves)
        fresh_codes = channel_codes(templates["channel"], self._channels)
        leads = len(self._latest)
        values, is_global = np.empty((len(rows), len(MEASURED))), codes == leads
        marks = np.full((is_global.sum(), leads, len(POINTS)), np.nan)
        for lead in range(leads):
            history = np.vstack([self._latest[lead], fresh[fresh_codes == lead]])
            given = templates["sample"][fresh_codes == lead]
            newest = np.searchsorted(given, rows["sample"], side="right")
            values[codes == lead] = history[newest[codes == lead], : len(MEASURED)]
            marks[:, lead, _MARK_POINTS] = history[newest[is_global], len(MEASURED) :]
            self._latest[lead] = history[-1]
        if len(marks):
            values[is_global] = self._measure(None, global_marks(marks, self._fs)[:, _MARK_POINTS])
        return values

    def _measure_templates(self, templates: Templates, waves: Marks) -> Samples:
        """A row per template: its parameters, and then its marks."""
        if not np.array_equal(templates["sample"], waves["sample"]):
            raise InputError("`template_waves` must have a row per template. Wire templates.waves.")
        if not len(templates):
            return np.empty((0, self._latest.shape[1]))
        # End to end, with a gap between them, the templates are one signal.
        width = templates["waveform"].shape[1]
        stride = width + 2 * self._join.after
        strip = np.full((len(templates), stride), np.nan)
        strip[:, :width] = templates["waveform"]
        anchors = np.arange(len(templates)) * stride + templates["r_index"]
        offsets = _offsets(waves)
        return np.hstack([self._measure(strip.ravel(), offsets + anchors[:, None]), offsets])
