"""The node `qrs.flow`."""

import math

import numpy as np
from pydantic import Field

from flowecg import BeatLog, Beats, InputError, Node, NodeSettings, Signal, choose_leads
from flowecg_qrs.flow.stream import LATENCY_S, BeatStream
from flowecg_qrs.flow.traces import BAND_TOP_HZ
from flowecg_qrs.flow.working_rate import HUMAN_MAX_RATE_BPM

LOWEST_FS_HZ = 40.0


class Flow(Node, name="qrs.flow"):
    """The default detector: small neural networks weigh each peak by waveform, shape and rhythm.

    It takes any unit and polarity. Given several leads, it weights them by their recent quality.
    """

    class Settings(NodeSettings):
        channel: str | int = "auto"
        """The leads to use: `auto` for all that arrive, or else a name, an index or `V1,V5`."""
        max_rate_bpm: float = Field(HUMAN_MAX_RATE_BPM, ge=100, le=2000)
        """The fastest rate of the species, such as 1000 for a mouse. All times scale with it."""

    @property
    def lookahead_s(self) -> float:
        return LATENCY_S / self._tempo

    @property
    def _tempo(self) -> float:
        return self.settings.max_rate_bpm / HUMAN_MAX_RATE_BPM

    def start(self, signal: Signal) -> None:
        self._check_rate(signal.fs)
        self._chosen = choose_leads(self, signal.channels, self.settings.channel)
        self._stream = BeatStream(signal.fs, self._tempo, len(self._chosen))
        self._log = BeatLog(signal.fs)
        self._lag = math.ceil(self.lookahead_s * signal.fs)

    def process(self, signal: Signal) -> Beats:
        signal = signal.select(self._chosen)
        self._log.observe(signal)
        until = signal.end if signal.last else max(signal.end - self._lag, 0)
        beats = self._log.emit(self._stream.push(signal.data, signal.has_gaps, signal.last), until)
        is_after_flat = self._stream.follow_flat(beats["sample"], until)
        if is_after_flat.any():
            return beats.with_columns({"rr_ms": np.where(is_after_flat, np.nan, beats["rr_ms"])})
        return beats

    def _check_rate(self, fs: float) -> None:
        lowest_hz = math.ceil(LOWEST_FS_HZ * self._tempo)
        if fs < lowest_hz:
            raise InputError(
                f"{fs:g} Hz is too slow to show a QRS complex: {self.name} needs {lowest_hz} Hz "
                f"for max_rate_bpm {self.settings.max_rate_bpm:g}. Check the rate (--fs)."
            )
        top_hz = BAND_TOP_HZ * self._tempo
        if fs / 2 < top_hz:
            self.warn(
                f"the filters reach {top_hz:g} Hz, above the Nyquist frequency; "
                f"they now end at {fs / 2:g} Hz."
            )
