"""The limb leads that a cart leaves out. Any two of the six give the others."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from flowecg import STANDARD_LEADS, Recording, Samples
from flowecg_io.einthoven import IN_I_AND_II

Recipe = dict[int, float]
"""A lead as a weighted sum of stored ones, by their index."""


def with_limb_leads(recording: Recording, *, keep_order: bool = False) -> Recording:
    """Adds the missing ones, and sorts the leads into the standard order unless told not to."""
    channels = list(recording.channels)
    names = [each.name for each in channels]
    stored = [names.index(name) for name in IN_I_AND_II if name in names][:2]
    absent = [name for name in IN_I_AND_II if name not in names]
    if (
        len(stored) < 2
        or not absent
        or len({(channels[i].fs, channels[i].unit) for i in stored}) > 1
    ):
        return recording
    recipes = [{index: 1.0} for index in range(len(channels))]
    to_stored = np.linalg.inv([IN_I_AND_II[names[index]] for index in stored])
    for name in absent:
        channels.append(replace(channels[stored[0]], name=name))
        recipes.append(dict(zip(stored, np.array(IN_I_AND_II[name]) @ to_stored, strict=True)))
    order = list(range(len(channels)))
    if not keep_order:
        ranks = {name: rank for rank, name in enumerate(STANDARD_LEADS)}
        order.sort(key=lambda index: ranks.get(channels[index].name, len(ranks)))
    return replace(
        recording,
        channels=[channels[index] for index in order],
        read=functools.partial(_read, recording, [recipes[index] for index in order]),
        details={**recording.details, "derived_leads": absent},
    )


def _read(
    stored: Recording, recipes: list[Recipe], indices: Sequence[int], block_samples: int
) -> Iterator[Samples]:
    needed = sorted({source for index in indices for source in recipes[index]})
    for block in stored.read(needed, block_samples):
        leads = dict(zip(needed, block.T, strict=True))
        yield np.column_stack(
            [sum(leads[source] * weight for source, weight in recipes[i].items()) for i in indices]
        )
