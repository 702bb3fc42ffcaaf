"""The node `picker.etri`."""

from pydantic import Field

from flowecg import BeatLog, Beats, InputError, Node, Signal
from flowecg_qrs.variants import etri
from flowecg_qrs.variants.base_node import SharedSettings
from flowecg_qrs.variants.peaks import Activity
from flowecg_qrs.variants.search import HORIZON_MS
from flowecg_qrs.variants.stream import lookahead_s, state_of


class EtriPicker(Node, name="picker.etri"):
    """Our variant of the ETRI picker: R is where a signal differs most from its background.

    Several backgrounds are summed. R is placed on `ecg` if it is wired, and else on `signal`.
    """

    class Settings(SharedSettings):
        window_ms: float = Field(80.0, ge=0, le=400)
        """The whole width over which the difference is summed; 0 switches the sum off."""
        threshold_fraction: float = Field(0.3, gt=0, lt=1)
        """The threshold, as a share of the running maximum. The patent's example has 0.5."""
        maximum_window_s: float = Field(2.5, ge=0.5, le=2 * HORIZON_MS / 1000)
        """The centred window of the running maximum."""
        maximum_bound: float = Field(1.5, ge=1, le=1e6)
        """The running maximum is held within this factor of the recent beats' height."""
        early_fraction: float = Field(0.6, ge=0, le=1)
        """The threshold within 360 ms of a beat, where its T wave lies; 0 switches this off."""
        merge_ms: float = Field(200.0, ge=50, le=1000)
        """Maxima closer than this belong to one QRS interval."""

    @property
    def lookahead_s(self) -> float:
        return lookahead_s(Activity(etri.difference, self.settings.window_ms), self.settings.tempo)

    def start(self, signal: Signal, background: list[Signal], ecg: Signal | None = None) -> None:
        for each in (signal, *background, signal if ecg is None else ecg):
            if len(each.channels) != 1 or each.fs != signal.fs:
                raise InputError(
                    f"its inputs must be one lead at one rate, but one has {len(each.channels)} "
                    f"at {each.fs:g} Hz. Pick one channel, and resample before any other step. "
                    "For several leads, use qrs.vote."
                )
        settings = self.settings
        state = state_of(
            level=0,
            fraction=settings.threshold_fraction,
            early_fraction=max(settings.early_fraction, settings.threshold_fraction),
            half_ms=500 * settings.maximum_window_s,
            bound=settings.maximum_bound,
            merge_ms=settings.merge_ms,
        )
        activity = Activity(etri.difference, settings.window_ms)
        self._classifier = settings.classifier(activity, etri.decide, state, signal.fs)
        self._log = BeatLog(signal.fs)

    def process(self, signal: Signal, background: list[Signal], ecg: Signal | None = None) -> Beats:
        ecg = signal if ecg is None else ecg
        self._log.observe(ecg)
        found = self._classifier.push([ecg, signal, *background], signal.last)
        return self._log.emit(found, signal.end if signal.last else self._classifier.until)
