"""The node `rhythm.labels`."""

from typing import NamedTuple

import numpy as np

from flowecg import (
    BEAT_LABELS,
    Beats,
    ChannelChoice,
    Column,
    Indices,
    InputError,
    Node,
    NodeSettings,
    Quality,
    RowQueue,
    Samples,
    Signal,
    SignalBuffer,
    Templates,
    known_until,
    pick_channels,
    standard_lead,
)
from flowecg_rhythm.beats.classifier import MOST_CONFIDENT, REACH_S
from flowecg_rhythm.beats.counts import ClassCounts
from flowecg_rhythm.beats.families import ShapeFamilies
from flowecg_rhythm.beats.features import Features, FeatureStream
from flowecg_rhythm.beats.unreadable import UnreadableBeats
from flowecg_rhythm.beats.waveforms import AFTER_S, BEFORE_S
from flowecg_rhythm.runs.correction import RunCorrection
from flowecg_rhythm.runs.edited import episode_labels

_LOWEST_HZ = 99.0
_MOST_LEADS = 3
_PREFERRED_LEADS = ("V1", "V5")


class Families(Templates):
    column_names = (*Templates.required, "family", "label", "example")
    __slots__ = ()


class Labelled(NamedTuple):
    beats: Beats
    families: Families
    early_labels: Beats


class BeatLabels(Node, name="rhythm.labels"):
    """Gives each beat a `label` (N, S, V, F, P or Q), a shape `family` and a `confidence`.

    A beat is compared with the patient's own shapes and rhythm. Beats are Q in `fibrillation`, and
    where `readable`, or without it `quality`, is not usable. A label that comes with a beat is
    kept. The output `families` comes at the end. `early_labels` has a first label as soon as a
    beat is detected, without the later beats and the verdicts on noise and fibrillation.
    """

    class Settings(NodeSettings):
        channel: ChannelChoice = "auto"
        """The leads to read. `auto` takes II or the first, and two more, V1 and V5 if it can."""

    lookahead_s = REACH_S + AFTER_S
    gather_s = 1.0

    def lookahead_of(self, port: str) -> float:
        return AFTER_S if port == "early_labels" else self.lookahead_s

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        if port not in ("signal", "beats"):
            return 0.0 if output == "early_labels" else until_s
        return until_s + self.lookahead_of(output) - (AFTER_S if port == "beats" else 0)

    def start(
        self,
        signal: Signal,
        beats: Beats,
        quality: Quality | None = None,
        readable: Quality | None = None,
        fibrillation: Quality | None = None,
    ) -> None:
        self._chosen = _choose_leads(signal.channels, self.settings.channel)
        self._names = [signal.channels[index] for index in self._chosen]
        self.record(channels=self._names)
        self._is_on = self._applies(signal.fs)
        self._before, self._after = round(BEFORE_S * signal.fs), round(AFTER_S * signal.fs)
        self._buffer = SignalBuffer(signal.select(self._chosen))
        self._uncut, self._unlabelled = RowQueue(beats), RowQueue(beats)
        self._features = FeatureStream(signal.fs, len(self._chosen))
        # Further leads help to label, but the families keep to those that the source chose.
        self._shown = self._names[: len(self.context.journal.input.get("channels", ())) or None]
        self._families = ShapeFamilies(signal.fs, len(self._shown))
        self._runs, self._is_opening = RunCorrection(signal.fs), True
        self._unreadable = UnreadableBeats(signal.fs, self._names[0])
        self._counts, self._edits = ClassCounts(), self.context.edits_at(signal.fs)
        self._no_families = self._family_rows(signal.fs, 0)

    def _applies(self, fs: float) -> bool:
        if not self.context.is_human:
            self.warn("beats are not labelled, since the classes are those of a human heart.")
        elif fs < _LOWEST_HZ:
            self.warn(f"beats are not labelled: that takes 100 Hz or more, and this is {fs:g} Hz.")
        return self.context.is_human and fs >= _LOWEST_HZ

    def process(
        self,
        signal: Signal,
        beats: Beats,
        quality: Quality | None = None,
        readable: Quality | None = None,
        fibrillation: Quality | None = None,
    ) -> Labelled:
        self._buffer.add(signal.select(self._chosen))
        cut = self._uncut.push(beats, known_until(signal) - self._after)
        cut_until = min(known_until(signal) - self._after, known_until(beats))
        labels, confidence = self._given(cut)
        if len(cut) and self._is_on:
            features = self._describe(self._features, cut["sample"], cut["rr_ms"])
            found, is_given = self._runs.add(features, cut["sample"], cut["rr_ms"]), labels != ""
            labels = np.where(is_given, labels, found.labels)
            confidence = np.where(is_given, confidence, found.confidence)
        early = cut.with_columns({"label": labels, "confidence": confidence})
        known = self._unreadable.add(quality if readable is None else readable, fibrillation)
        ready_until = min(cut_until - self._runs.reach, known)
        ready = self._unlabelled.push(cut, ready_until)
        labelled = ready.with_columns(self._label(ready))
        self._counts.add(labelled["label"])
        self._buffer.drop_before(ready.until - self._before)
        self._unreadable.forget(ready.until)
        if ready_until < np.inf:
            no_families = self._no_families.take(slice(0), until=max(ready.until - 1, 0))
            return Labelled(labelled, no_families, early)
        if self._is_on:
            self.summarise(**self._counts.figures())
        return Labelled(labelled, self._family_rows(signal.fs, ready.until), early)

    def _around(self, samples: Indices) -> Signal:
        return self._buffer.between(samples[0] - self._before, samples[-1] + self._after + 1)

    def _describe(self, stream: FeatureStream, samples: Indices, rr_ms: Samples) -> Features:
        held = self._around(samples)
        leads = [held.lead(index) for index in range(len(self._chosen))]
        return stream.describe(leads, samples - held.start, rr_ms)

    def _describe_twice(self, samples: Indices, rr_ms: Samples) -> Features:
        """The first beats have none before them, so they are compared with each other."""
        stream = FeatureStream(self._features.fs, len(self._chosen))
        self._describe(stream, samples, rr_ms)
        return self._describe(stream, samples, rr_ms)

    def _given(self, beats: Beats) -> tuple[Column, Column]:
        """The user's labels, and their confidence."""
        given = _given_labels(beats)
        given = np.where(given == "", episode_labels(self._edits, beats), given)
        return given, np.where(given != "", 1.0, np.nan)

    def _label(self, beats: Beats) -> dict[str, Column]:
        given, confidence = self._given(beats)
        is_given = given != ""
        if not len(beats) or not self._is_on:
            return {"label": given, "family": np.zeros(len(beats), int), "confidence": confidence}
        if self._is_opening:
            self._runs.revise_opening(self._describe_twice)
            self._is_opening = False
        judged = self._runs.take(len(beats))
        samples, labels, confidence = judged.samples, judged.labels, judged.confidence
        is_unreadable = self._unreadable.among(judged)
        labels[is_unreadable], confidence[is_unreadable] = "Q", MOST_CONFIDENT
        labels[is_given], confidence[is_given] = given[is_given], 1.0
        families = self._families.assign(judged.qrs, labels, judged.is_clean)
        shown = self._around(samples).select(range(len(self._shown)))
        self._families.average(shown, families, samples, samples + judged.centre_shift)
        return {"label": labels, "family": families, "confidence": confidence}

    def _family_rows(self, fs: float, until: int) -> Families:
        columns = self._families.columns(self._shown)
        sample = np.full(len(columns["family"]), max(until - 1, 0))
        return Families({"sample": sample, **columns}, fs=fs, until=until, marks=["example"])


def _choose_leads(names: tuple[str, ...], choice: ChannelChoice) -> list[int]:
    chosen = pick_channels(names, choice)
    if choice == "auto":
        others = [index for index in range(len(names)) if index not in chosen]
        others.sort(key=lambda index: standard_lead(names[index]) not in _PREFERRED_LEADS)
        chosen += others[: _MOST_LEADS - 1]
    return chosen


def _given_labels(beats: Beats) -> Column:
    if "label" not in beats or not len(beats):
        return np.full(len(beats), "")
    labels = beats["label"].astype(str)
    if len(unknown := labels[~np.isin(labels, ["", *BEAT_LABELS])]):
        raise InputError(
            f"a beat comes with the label {str(unknown[0])!r}. "
            f"Give one of {', '.join(BEAT_LABELS)}, or none."
        )
    return labels.astype("U1")
