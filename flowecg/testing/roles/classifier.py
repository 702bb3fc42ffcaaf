"""The role of a classifier: a label for each beat."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from flowecg.kit.payloads import Beats, Signal
from flowecg.kit.quality import Quality
from flowecg.testing.roles.base import Cases, Role, check_labels
from flowecg.testing.samples import varied_ecg
from flowecg.testing.streaming import Trial

_USERS_LABELS = ("V", "", "N", "Q", "", "S", "P", "F", "")


class Classifier(Role):
    signature = "(self, signal: Signal, beats: Beats, quality: Quality | None = None) -> Beats"
    inputs: ClassVar[Mapping[str, type]] = {"beats": Beats, "signal": Signal, "quality": Quality}
    outputs = (Beats,)

    def recognises(self, trial: Trial) -> bool:
        given, result = trial.given(Beats), trial.output(Beats)
        if given is None or result is None or "label" in given:
            return False
        # Some nodes add an empty column, only to pass labels on.
        return "label" in result and bool((result["label"] != "").any())

    def further_cases(self, signal: Signal, beats: Beats) -> Cases:
        yield from super().further_cases(signal, beats)
        signal, beats = varied_ecg(signal.fs, signal.channels)
        unlabelled = {name: beats[name] for name in Beats.required}
        yield "a varied rhythm", signal, Beats(unlabelled, fs=beats.fs, until=beats.until)
        labels = np.resize(_USERS_LABELS, len(beats))
        yield "beats that a user has labelled", signal, beats.with_columns({"label": labels})

    def check_result(self, trial: Trial) -> None:
        given, result = trial.given(Beats), trial.output(Beats)
        assert "label" in result, "its beats have no column `label`. Add it with `with_columns`"
        assert len(result) == len(given), (
            f"it gives {len(result)} beats for {len(given)}. Keep every beat, and label one that "
            "cannot be read Q"
        )
        for name in Beats.required:
            assert np.allclose(result[name], given[name], rtol=0, atol=1e-6, equal_nan=True), (
                f"it changes `{name}`, by which other nodes match the beats. Only add columns"
            )
        check_labels(result)
        if "label" in given:
            assert ((result["label"] == given["label"]) | (given["label"] == "")).all(), (
                "it overwrites a label that came with a beat, which is the user's. "
                "Fill only the labels that are ''"
            )
        if self.is_claimed:
            _check_optional_columns(result)

    def check_plain(self, trial: Trial) -> None:
        labels = trial.output(Beats)["label"]
        assert not self.is_claimed or 2 * np.isin(labels, ("N", "")).sum() > len(labels), (
            "most beats of a sinus rhythm are labelled abnormal, which would leave no HRV. Give N"
        )


def _check_optional_columns(beats: Beats) -> None:
    if "confidence" in beats:
        assert not ((beats["confidence"] < 0) | (beats["confidence"] > 1)).any(), (
            "`confidence` lies outside 0 to 1. Give a probability, or NaN"
        )
    if "family" in beats and len(beats):
        assert beats["family"].dtype.kind in "iu" and beats["family"].min() >= 0, (
            "`family` must number the shapes from 1, with 0 for none"
        )
