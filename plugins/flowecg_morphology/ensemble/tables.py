"""The tables that the ensemble's nodes give, and the columns that their inputs need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowecg import Column, Indices, InputError, Quality, Table, Templates
from flowecg_morphology.ensemble.measure import MARKS, UNITLESS

GATE_COLUMNS = ("usable", "atypical", "correlation", "template_beats", "rr_ms")
AXES = ("p_axis_deg", "qrs_axis_deg", "t_axis_deg")


class Motion(Quality):
    """A row per window and lead."""

    column_names = ("start", "end", "channel", "motion", "usable")


class Matches(Table):
    """A row per beat and lead: how the beat compared with the template."""

    column_names = ("sample", "channel", *GATE_COLUMNS)


class Marks(Table):
    """What is needed of a delineator's table."""

    column_names = ("sample", "channel", *MARKS)


class Parameters(Table):
    """A row per beat and lead. The amplitudes, whose names end in the unit, follow these."""

    column_names = ("sample", "time_s", "channel", *GATE_COLUMNS[:-1], *UNITLESS)


class Measurements(Table):
    """A row per lead and one named `global`, with the amplitudes of `Parameters` too."""

    column_names = ("channel", "beats", *UNITLESS, *AXES)


def channel_codes(names: Column, channels: Sequence[str]) -> Indices:
    """Each name's index in `channels`, or their number if it is not among them."""
    codes = np.full(len(names), len(channels))
    for code, name in enumerate(channels if len(names) else ()):
        codes[names == name] = code
    return codes


def require_distinct(channels: Sequence[str]) -> None:
    if len(set(channels)) < len(channels):
        raise InputError(
            f"channels share a name ({', '.join(channels)}), so their rows cannot be told apart. "
            "Rename them, or pick one with --channel."
        )


class Averaged(NamedTuple):
    templates: Templates
    matches: Matches
