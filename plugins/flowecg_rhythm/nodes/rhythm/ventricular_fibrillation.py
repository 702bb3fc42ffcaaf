"""The node `rhythm.ventricular_fibrillation`."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pydantic import Field

from flowecg import (
    Alerts,
    Certainty,
    FindingKind,
    FindingRule,
    Findings,
    Quality,
    Signal,
    Tally,
    WindowBatch,
    Windower,
)
from flowecg_rhythm.fibrillation import waveform
from flowecg_rhythm.fibrillation.network import probability
from flowecg_rhythm.fibrillation.streaming import first_leads
from flowecg_rhythm.fibrillation.ventricular import VentricularJudge, compile_kernels

FINDING = "ventricular_fibrillation"
_REASON = "ventricular fibrillation"
_NETWORK = waveform.NETWORK
_LIKELY_PROBABILITY, _LIKELY_WINDOWS = 0.95, 5
_AFTER_S = _NETWORK.after * waveform.WINDOW_S + waveform.AFTER_S


class VentricularWindows(Quality):
    """A verdict every second. Fibrillation is not `usable`, since it has no beats to measure."""

    column_names = ("start", "end", "usable", "reason", "probability")
    __slots__ = ()


class VentricularOutputs(NamedTuple):
    findings: Findings
    alerts: Alerts
    windows: VentricularWindows


class VentricularFibrillation(FindingRule, name="rhythm.ventricular_fibrillation"):
    """Episodes of ventricular fibrillation or flutter, from the signal of up to three leads.

    Wire `windows` to the input `unusable` of `quality.windows`, so that no heart rate is given
    during an episode.
    """

    kinds: Mapping[str, FindingKind] = {
        FINDING: FindingKind(
            "ventricular fibrillation or flutter",
            rank=10,
            course="sudden",
            irregular=True,
            hides_rate=True,
        )
    }

    gather_s = 1.0

    class Settings(FindingRule.Settings):
        threshold: float = Field(0.88, gt=0, lt=1)
        """The probability above which an episode begins. Lower finds more, and more false ones."""

    @property
    def lookahead_s(self) -> float:
        return waveform.WINDOW_S + _AFTER_S

    def lookahead_of(self, port: str) -> float:
        return self.lookahead_s if port == "windows" else super().lookahead_of(port)

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        if output == "windows":
            return Windower.end_s(until_s, waveform.WINDOW_S) + _AFTER_S
        return until_s if output == "alerts" else super().input_needed_s(port, output, until_s)

    def start(self, signal: Signal) -> None:
        super().start(signal)
        self._windower = Windower(
            signal.fs,
            waveform.WINDOW_S,
            before_s=_NETWORK.before * waveform.WINDOW_S + waveform.BEFORE_S,
            after_s=_AFTER_S,
        )
        self._state = VentricularJudge(self.settings.threshold)
        self._edits = self.context.edits_at(signal.fs)
        self._windows: VentricularWindows | None = None
        if not self.context.is_human:
            self.record(rules=[])
        if self.context.live:  # Compile now, or the first alert would wait for it.
            compile_kernels(signal.fs)

    def process(self, signal: Signal) -> VentricularOutputs:
        self._windower.add(first_leads(signal))
        if self._windower.ready or self._windows is None:
            self._windows = self._judge(self._windower.take_all(), signal)
        else:
            self._windows = self._windows.empty()
        until = signal.end if signal.last else signal.end - 1
        flags = self.episodes.emit(until, signal.last, self._windows.until)
        return VentricularOutputs(*flags, self._windows)

    def _judge(self, batch: WindowBatch, newest: Signal) -> VentricularWindows:
        starts, ends = batch.starts, batch.ends
        log_odds, holds = np.full(len(starts), np.nan), np.zeros(len(starts), bool)
        if len(starts) and self.context.is_human:
            log_odds, holds = self._state.judge(batch.chunks[0], len(starts))
        probabilities = probability(log_odds)
        known_at = np.minimum(ends + math.ceil(_AFTER_S * newest.fs), newest.end) - 1
        self.episodes.update(FINDING, starts, ends, holds, probabilities, _describe, known_at)
        if self._edits.rows:
            rows, starts, ends = self._edits.split(starts, ends, FINDING)
            holds = self._edits.overruled(FINDING, starts, holds[rows])
            probabilities = self._edits.overruled(FINDING, starts, probabilities[rows])
        columns = {
            "start": starts,
            "end": ends,
            "usable": ~holds,
            "reason": np.where(holds, _REASON, ""),
            "probability": probabilities,
        }
        return VentricularWindows(columns, fs=newest.fs, until=self._windower.until)


def _describe(tally: Tally) -> tuple[float, str, Certainty]:
    text = f"continuous waves without QRS complexes; probability {tally.mean:.2f}"
    is_sure = tally.mean >= _LIKELY_PROBABILITY or tally.counts[0] >= _LIKELY_WINDOWS
    return round(tally.mean, 2), text, "likely" if is_sure else "possible"
