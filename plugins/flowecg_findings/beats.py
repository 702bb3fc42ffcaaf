"""Reads `parameters`, which has a row per beat and lead, beat by beat."""

import numpy as np

from flowecg import GLOBAL_CHANNEL, Column, InputError, Table


class GatedBeats(Table):
    """What every rule needs of `parameters`."""

    column_names = ("sample", "channel", "usable", "atypical", "rr_ms")


class MeasuredBeats(Table):
    column_names = (*GatedBeats.column_names, "pr_ms", "qrs_ms", "qt_ms")


class BeatRows:
    """Whole beats of `parameters`. The global row speaks for its beat; without one, most leads."""

    def __init__(self, parameters: Table, channels: list[str]) -> None:
        self._parameters, self._width = parameters, len(channels)
        if len(parameters) % self._width or (
            len(parameters) and (self["channel"] != channels).any()
        ):
            raise InputError("`parameters` must have the same channels for every beat.")
        self.voters = (
            [channels.index(GLOBAL_CHANNEL)]
            if GLOBAL_CHANNEL in channels
            else list(range(self._width))
        )
        self.samples = self["sample"][:, 0]
        votes = self["usable"][:, self.voters].sum(axis=1)
        self.usable = 2 * votes >= len(self.voters)
        self.atypical = self.usable & (2 * self["atypical"][:, self.voters].sum(axis=1) > votes)
        self.typical = self.usable & ~self.atypical
        rr_ms = np.fmax.reduce(self["rr_ms"][:, self.voters], axis=1)
        self.rr_ms = np.where(self.usable, rr_ms, np.nan)

    def __getitem__(self, name: str) -> Column:
        """A column as (beats, channels)."""
        return self._parameters[name].reshape(-1, self._width)

    def optional(self, name: str) -> Column:
        """The same, or NaN if `parameters` lacks the column."""
        return self[name] if name in self._parameters else np.full(self["sample"].shape, np.nan)


def unit_of(parameters: Table) -> str:
    """How the names of its amplitudes end."""
    levels = (name for name in parameters.columns if name.startswith("st_level_"))
    return next(levels, "raw").removeprefix("st_level_")


def channels_of(rows: Table) -> list[str]:
    """The channels of a table that has a row for each at every `sample`."""
    names: list[str] = rows["channel"][
        : rows["sample"].searchsorted(rows["sample"][0], "right")
    ].tolist()
    return names
