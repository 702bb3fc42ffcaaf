"""The role of a detector: from a signal to its beats."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from flowecg.kit.payloads import Beats, Signal
from flowecg.testing.roles.base import Role, check_labels
from flowecg.testing.streaming import Trial

_ROUNDING_SAMPLES = 1.5
_LONGEST_BRIDGED_GAP_S = 0.2
_MATCH_S = 0.075
_LEAST_MATCHED = 0.8
_USE_BEAT_LOG = "Derive from Detector, or build the beats with BeatLog"


class Detector(Role):
    signature = "(self, signal: Signal) -> Beats, or derive from Detector"
    inputs: ClassVar[Mapping[str, type]] = {"signal": Signal}
    outputs = (Beats,)

    def recognises(self, trial: Trial) -> bool:
        from_signal = [type(each) for each in trial.inputs.values()] == [Signal]
        return from_signal and trial.output(Beats) is not None

    def check_result(self, trial: Trial) -> None:
        beats, signal = trial.output(Beats), trial.given(Signal)
        samples, rr_ms, fs = beats["sample"], beats["rr_ms"], beats.fs
        assert (np.abs(beats["time_s"] * fs - samples) <= _ROUNDING_SAMPLES).all(), (
            f"`time_s` is not `sample` / fs. {_USE_BEAT_LOG}"
        )
        assert not (
            np.abs(rr_ms[1:] * fs / 1000 - np.diff(samples)) > 2 * _ROUNDING_SAMPLES
        ).any(), f"`rr_ms` is not the time since the beat before. {_USE_BEAT_LOG}"
        if not self.is_claimed:
            return
        missing = np.cumsum(np.isnan(signal.data).all(axis=1))[samples.astype(np.int64)]
        assert np.isnan(rr_ms[1:][np.diff(missing) > _LONGEST_BRIDGED_GAP_S * fs]).all(), (
            f"`rr_ms` spans a gap, which would count as a pause. {_USE_BEAT_LOG}"
        )
        assert np.isnan(rr_ms[:1]).all(), f"the first `rr_ms` must be NaN. {_USE_BEAT_LOG}"
        if "label" in beats:
            check_labels(beats)

    def check_plain(self, trial: Trial) -> None:
        if not self.is_claimed:
            return
        beats, truth = trial.output(Beats), trial.beats
        is_near = np.abs(beats["time_s"][:, None] - truth["time_s"]) <= _MATCH_S
        matched = int(is_near.any(axis=0).sum())
        assert matched >= _LEAST_MATCHED * max(len(beats), len(truth)), (
            f"it gives {len(beats)} beats, and {matched} of the {len(truth)} true ones have one "
            f"within {1000 * _MATCH_S:g} ms. Check its threshold, and subtract any filter's delay"
        )
        assert np.isfinite(beats["rr_ms"][1:]).all(), (
            f"`rr_ms` is missing where there is no gap. {_USE_BEAT_LOG}"
        )
