"""Sorts labelled beats into numbered shape families, and averages a template for each."""

import math

import numpy as np

from flowecg import BEAT_LABELS, Column, Indices, Samples, Signal
from flowecg_rhythm.beats.clusters import Clusters
from flowecg_rhythm.beats.products import Floats
from flowecg_rhythm.beats.waveforms import QRS

BEFORE_S, AFTER_S = 0.3, 0.45
"""The reach of a template around the centre of the QRS."""

_LABELS = np.array(sorted(BEAT_LABELS))
_GROUP_OF_LABEL = {"N": 0, "S": 0, "V": 1, "F": 1, "P": 2, "Q": -1}
_GROUPS = np.array([_GROUP_OF_LABEL[label] for label in _LABELS])
_SLOTS = 32
_GROUP_COUNT = 3
_FOUNDS_BEYOND, _JOINS_WITHIN = 0.15, 0.4
"""Distances as `Clusters` takes them. The second is for a beat that cannot found a family."""
_TEMPLATE_BEATS = 64


class ShapeFamilies:
    """Conducted, ventricular and paced beats never share a family. Numbers start at 1."""

    def __init__(self, fs: float, channels: int) -> None:
        self._before = math.ceil(BEFORE_S * fs)
        self._reach = np.arange(-self._before, math.ceil(AFTER_S * fs))
        self._groups = [
            Clusters.empty(QRS.stop, _SLOTS, _FOUNDS_BEYOND, 0.0) for _ in range(_GROUP_COUNT)
        ]
        self._numbers = np.zeros(1 + _GROUP_COUNT * _SLOTS, np.int64)
        """The family's number for each slot. The first slot stands for none."""
        # From here on, the index is the family's number.
        self._label_counts = np.zeros((len(self._numbers), len(_LABELS)), np.int64)
        self._channels = channels
        self._templates: dict[int, _Template] = {}

    def assign(self, qrs: Floats, labels: Column, is_clean: Column) -> Indices:
        """The family of each beat, or 0 for none. Only a clean beat may found one."""
        codes = np.searchsorted(_LABELS, labels)
        groups, slots = _GROUPS[codes], np.zeros(len(labels), np.int64)
        shapes, votes = qrs.astype(float), is_clean.astype(float)
        for group, clusters in enumerate(self._groups):
            if len(members := np.flatnonzero(groups == group)):
                found = clusters.assign(shapes[members], votes[members], _JOINS_WITHIN)
                slots[members] = (found >= 0) * (1 + group * _SLOTS + found)
        if len(unnumbered := slots[(self._numbers[slots] == 0) & (slots > 0)]):
            new, firsts = np.unique(unnumbered, return_index=True)
            self._numbers[new[np.argsort(firsts)]] = self._numbers.max() + 1 + np.arange(len(new))
        families: Indices = self._numbers[slots]
        np.add.at(self._label_counts.ravel(), families * len(_LABELS) + codes, 1)
        return families

    def average(self, signal: Signal, families: Indices, marks: Indices, centres: Indices) -> None:
        """Add beats to their templates, aligned on `centres`. Positions are in the stream."""
        for family in np.flatnonzero(np.bincount(families)[1:]).tolist():
            rows = np.flatnonzero(families == family + 1)
            if family + 1 not in self._templates:
                shape = len(self._reach), self._channels
                self._templates[family + 1] = _Template(shape, int(marks[rows[0]]))
            template = self._templates[family + 1]
            if len(rows := rows[: _TEMPLATE_BEATS - template.beats]):
                places = centres[rows, None] + (self._reach - signal.start)
                waves = signal.data.take(places, axis=0, mode="clip")
                waves[(places < 0) | (places >= len(signal))] = np.nan
                template.add(waves, int((marks[rows] - centres[rows]).sum()))

    def columns(self, channels: list[str]) -> dict[str, Column]:
        """A row for each family and channel, the largest family first."""
        counts = self._label_counts.sum(axis=1)
        numbers = np.array(sorted(self._templates, key=lambda n: (-counts[n], n)), np.int64)
        templates = [self._templates[number] for number in numbers]
        waveforms = np.array([each.waveform().T for each in templates])
        shifts = np.array([round(each.mark_total / each.beats) for each in templates], np.int64)
        per_family = {
            "count": counts[numbers],
            "r_index": self._before + shifts,
            "family": numbers,
            "label": _LABELS[self._label_counts[numbers].argmax(axis=1)],
            "example": np.array([each.example for each in templates], np.int64),
        }
        return {
            "channel": np.tile(channels, len(numbers)),
            **{name: values.repeat(len(channels)) for name, values in per_family.items()},
            "waveform": waveforms.reshape(-1, len(self._reach)),
        }


class _Template:
    def __init__(self, shape: tuple[int, int], example: int) -> None:
        self.example = example
        self.beats = self.mark_total = 0
        self._totals, self._counts = np.zeros((2, *shape))

    def add(self, waves: Samples, mark_total: int) -> None:
        """Add (beats, samples, channels), each about its own mean."""
        known = np.isfinite(waves)
        waves[~known] = 0
        waves -= waves.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
        self._totals += (waves * known).sum(axis=0)
        self._counts += known.sum(axis=0)
        self.beats += len(waves)
        self.mark_total += mark_total

    def waveform(self) -> Samples:
        """The mean, with its median as the baseline. What no member shows is NaN."""
        mean = self._totals / np.where(self._counts, self._counts, np.nan)
        middle = np.maximum(np.count_nonzero(self._counts, axis=0) - 1, 0) // 2
        levelled: Samples = mean - np.sort(mean, axis=0)[middle, np.arange(len(middle))]
        return levelled
