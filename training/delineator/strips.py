"""Labelled strips of one lead, and reading them from LUDB."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from flowecg import Samples
from flowecg_morphology.waves.grid import LEARNED_COUNT, P_WAVE, QRS_WAVE, T_WAVE, WAVE_COUNT

FS = 500.0
P_ON, P_PEAK, P_OFF, QRS_ON, QRS_OFF, T_ON, T_PEAK, T_OFF = range(LEARNED_COUNT)
"""The columns of `Strip.marks`."""


class Strip(NamedTuple):
    """A stretch of one lead with a row of labels per beat. What is unknown is NaN."""

    signal: Samples
    marks: Samples
    """(beats, LEARNED_COUNT), in samples."""
    present: Samples
    """(beats, WAVE_COUNT): 1 or 0."""


def read_ludb(header: Path) -> list[Strip]:
    """A strip for each lead of a record."""
    import wfdb

    record = wfdb.rdrecord(str(header.with_suffix("")))
    strips = []
    for lead, signal in zip(record.sig_name, record.p_signal.T, strict=True):
        labels = wfdb.rdann(str(header.with_suffix("")), lead)
        strips.append(Strip(signal.copy(), *_by_beat(labels.sample, labels.symbol)))
    return strips


def _by_beat(samples: Samples, symbols: list[str]) -> tuple[Samples, Samples]:
    marks = np.full((symbols.count("N"), LEARNED_COUNT), np.nan)
    beat = -1
    for index, symbol in enumerate(symbols):
        beat += symbol == "N"
        if symbols[max(index - 1, 0) : index + 2] != ["(", symbol, ")"]:
            continue
        bounds = samples[index - 1 : index + 2]
        if symbol == "N":
            marks[beat, [QRS_ON, QRS_OFF]] = bounds[::2]
        elif symbol == "p" and beat + 1 < len(marks):
            marks[beat + 1, P_ON : P_OFF + 1] = bounds
        elif symbol == "t" and beat >= 0:
            marks[beat, T_ON:] = bounds
    present = np.full((len(marks), WAVE_COUNT), np.nan)
    present[:, QRS_WAVE] = 1
    present[1:, P_WAVE] = 0  # The first beat's P lies before the labelled stretch.
    present[~np.isnan(marks[:, P_PEAK]), P_WAVE] = 1
    present[~np.isnan(marks[:, T_PEAK]), T_WAVE] = 1
    whole = ~np.isnan(marks[:, QRS_ON])
    return marks[whole], present[whole]
