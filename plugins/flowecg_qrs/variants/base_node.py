"""The settings and the node class that the variants share."""

import functools
import math

from pydantic import Field

from flowecg import Detector, Indices, InputError, NodeRef, NodeSettings, Samples, Signal
from flowecg_qrs.variants.peaks import Activity, Record
from flowecg_qrs.variants.stream import Decide, PeakClassifier, lookahead_s

_TRANSITION_SHARE = 0.75  # Steep enough for a low-pass at 35 Hz to stop 50 Hz.
_HUMAN_MAX_RATE_BPM = 300.0
_LOWEST_FS_HZ = 40.0
_BAND_SLOPE_HZ = 8.0


class SharedSettings(NodeSettings):
    max_rate_bpm: float = Field(_HUMAN_MAX_RATE_BPM, ge=100, le=2000)
    """The fastest rate of the species, such as 1000 for a mouse. This node's durations and
    frequencies, its settings included, are given for a human and scale with it."""
    relearn: bool = True
    """Learn the size of a QRS anew when the signal jumps or fades. No published text has this."""

    @property
    def tempo(self) -> float:
        return self.max_rate_bpm / _HUMAN_MAX_RATE_BPM

    def classifier(
        self, activity: Activity, decide: Decide, state: Record, fs: float
    ) -> PeakClassifier:
        if fs < _LOWEST_FS_HZ * self.tempo:
            raise InputError(
                f"{fs:g} Hz is too slow to show a QRS complex; max_rate_bpm "
                f"{self.max_rate_bpm:g} needs {math.ceil(_LOWEST_FS_HZ * self.tempo)} Hz. "
                "Check the rate (--fs)."
            )
        return PeakClassifier(activity, decide, state, self.relearn, self.tempo, fs)


class VariantDetector(Detector):
    """Filters the lead with filter nodes, then classifies the peaks of its activity."""

    class Settings(SharedSettings, Detector.Settings):
        lowpass_hz: float = Field(25.0, ge=5, le=1000)
        """Smooths the ECG on which slopes are measured and R is placed, and removes hum."""
        lowpass_node: str = "filter.lowpass"
        """The node that smooths. It is given `cutoff_hz` and `transition_hz`."""

    decide: Decide

    def activity(self) -> Activity:
        raise NotImplementedError

    def initial_state(self) -> Record:
        raise NotImplementedError

    def second_filter(self) -> NodeRef | None:
        """The filter, if any, that follows the low-pass."""
        return None

    @functools.cached_property
    def _filters(self) -> list[NodeRef]:
        cutoff_hz = self.settings.lowpass_hz * self.settings.tempo
        transition_hz = _TRANSITION_SHARE * cutoff_hz
        lowpass = filter_node(
            self.settings.lowpass_node, cutoff_hz=cutoff_hz, transition_hz=transition_hz
        )
        return [each for each in (lowpass, self.second_filter()) if each]

    @property
    def lookahead_s(self) -> float:
        filters_s = sum(each.lookahead_s for each in self._filters)
        return filters_s + lookahead_s(self.activity(), self.settings.tempo)

    def prepare(self, fs: float) -> None:
        self._runners = [each.open(self) for each in self._filters]
        decide, state = type(self).decide, self.initial_state()
        self._classifier = self.settings.classifier(self.activity(), decide, state, fs)
        self._seen = 0

    def detect(self, lead: Samples, last: bool) -> Indices:
        signal = Signal(lead, self.fs, start=self._seen, last=last)
        self._seen = signal.end
        streams = []
        for runner in self._runners:
            signal = runner.push(signal)
            streams.append(signal)
        return self._classifier.push(streams, last)

    def settled(self, seen: int) -> int:
        return self._classifier.until


def filter_node(name: str, **settings: float) -> NodeRef:
    return NodeRef.model_validate({"use": name, "with": settings})


class WithoutBaseline(VariantDetector):
    class Settings(VariantDetector.Settings):
        lowpass_hz: float = Field(35.0, ge=5, le=1000)
        """Smooths the ECG and removes hum. The paper has no low-pass."""
        element_ms: float = Field(80.0, ge=20, le=1000)
        """The structuring element of the morphological baseline."""
        smoothing_beats: int = Field(8, ge=1, le=100)
        """R's potential and sharpness are running means over about this many beats. With 1, as
        published, each is the previous beat's."""
        baseline_node: str = "baseline.morphological"
        """The node that removes the baseline. It is given `element_ms`."""

    def second_filter(self) -> NodeRef:
        element_ms = self.settings.element_ms / self.settings.tempo
        return filter_node(self.settings.baseline_node, element_ms=element_ms)


class InBand(VariantDetector):
    class Settings(VariantDetector.Settings):
        bandpass_node: str = "filter.bandpass"
        """The node that keeps the QRS band. It is given `low_hz`, `high_hz` and `transition_hz`."""

    def band(self, low_hz: float, high_hz: float) -> NodeRef:
        scale = self.settings.tempo
        edges = {"low_hz": low_hz * scale, "high_hz": high_hz * scale}
        return filter_node(
            self.settings.bandpass_node, transition_hz=_BAND_SLOPE_HZ * scale, **edges
        )
