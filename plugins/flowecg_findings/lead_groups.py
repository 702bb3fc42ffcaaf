"""Which leads of a record are contiguous, and which group a run of them is named after."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from flowecg import Column, standard_lead

_CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")


class LeadGroups:
    """Two chest leads are contiguous if they are neighbours. Any other two share a group."""

    def __init__(
        self, channels: Sequence[str], groups: Mapping[str, Sequence[str]], min_leads: int
    ) -> None:
        names = [_lead_or_name(channel) for channel in channels]
        self._members = {
            group: np.array([name in map(_lead_or_name, leads) for name in names])
            for group, leads in groups.items()
        }
        self._min_leads = min_leads
        listed = np.any(list(self._members.values()), axis=0)
        self._adjacent = np.diag(listed)
        for one, other in itertools.permutations(np.flatnonzero(listed), 2):
            if names[one] in _CHEST_LEADS and names[other] in _CHEST_LEADS:
                distance = _CHEST_LEADS.index(names[one]) - _CHEST_LEADS.index(names[other])
                self._adjacent[one, other] = abs(distance) == 1
            else:
                self._adjacent[one, other] = any(
                    m[one] and m[other] for m in self._members.values()
                )
        self.can_fire = bool((self._runs(listed[None]).sum(axis=2) >= min_leads).any())

    def contiguous(self, marked: Column) -> dict[str, Column]:
        """By group, the leads that it counts of `marked`, which is (windows, channels).

        A group counts its own contiguous leads if they are enough. A run that is long enough only
        across groups, such as V4 and V5, goes to the first group that has a lead of it.
        """
        counted = {
            group: self._runs(marked & members).sum(axis=2) >= self._min_leads
            for group, members in self._members.items()
        }
        runs = self._runs(marked)
        for group, members in self._members.items():
            is_named = (runs & np.any(list(counted.values()), axis=0)[:, None]).any(axis=2)
            is_long = runs.sum(axis=2) >= self._min_leads
            counted[group] |= is_long & ~is_named & (runs & members).any(axis=2)
        return counted

    def _runs(self, marked: Column) -> Column:
        """(windows, channels, channels): whether a chain of marked leads joins two of them."""
        joined = self._adjacent & marked[:, :, None] & marked[:, None, :]
        linked = np.flatnonzero(marked.sum(axis=1) > 2)
        for _ in range(marked.shape[1].bit_length()):
            joined[linked] = joined[linked] @ joined[linked]
        return np.asarray(joined)


def _lead_or_name(channel: str) -> str:
    return standard_lead(channel) or channel.strip().casefold()
