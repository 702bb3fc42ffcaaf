"""One window of a resting ECG, as its rules read it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flowecg import Column, Samples
from flowecg_findings.windows import WindowFigures, WindowRows

LIMB_LEADS = "I II III aVR aVL aVF"
CHEST_LEADS = "V1 V2 V3 V4 V5 V6"
MEDIAN = "median_"
"""Begins the name of each column that is measured on a lead's median beat."""


class RestingFigures(WindowFigures):
    """The table of `resting.windows`. docs/methods/resting.md lists the columns."""

    column_names = (*WindowFigures.column_names, "waveform", "rhythm", "reversed", "in_mv")


class RestingEcg:
    """`ecg["qrs_ms"]` is a figure that the leads share, and `ecg("r_amplitude", "V5 V6")` one of
    their median beats. That is NaN in a lead which is missing, unreadable or withheld.
    """

    def __init__(
        self, columns: Mapping[str, Column], leads: Sequence[str | None], first: int = 0
    ) -> None:
        self._columns, self._first = columns, first
        self._rows = {lead: first + leads.index(lead) for lead in leads}

    def __getitem__(self, name: str) -> Any:
        return self._columns[name][self._first]

    def __call__(self, name: str, leads: str) -> Samples:
        values = self._columns[MEDIAN + name]
        return np.array(
            [values[self._rows[n]] if n in self._rows else np.nan for n in leads.split()]
        )

    def one(self, name: str, lead: str) -> float:
        return float(self(name, lead)[0])

    def lacks(self, leads: str) -> list[str]:
        heights = self("qrs_amplitude", leads)
        return [lead for lead, height in zip(leads.split(), heights, strict=True) if not height > 0]

    def listed(self, name: str, leads: str) -> str:
        """Such as "V2 0.05, V3 0.12 mV"."""
        pattern, unit = ("{} {:.0f}", "ms") if name.endswith("_ms") else ("{} {:.2f}", "mV")
        values = np.round(self(name, leads), 2) + 0.0  # No minus before a zero.
        return f"{', '.join(map(pattern.format, leads.split(), values))} {unit}"


def each_window(windows: WindowRows) -> list[RestingEcg]:
    firsts = range(0, len(windows.table), len(windows.channels))
    return [RestingEcg(windows.table.columns, windows.leads, first) for first in firsts]
