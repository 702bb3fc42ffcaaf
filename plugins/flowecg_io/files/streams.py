"""Files whose signals come from several devices, each with a start and a rate of its own."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from flowecg import ChannelInfo, InputError, Recording, Samples

Opener = Callable[[], Recording]


@dataclass(frozen=True)
class Streams(Recording):
    """Lists the channels of all streams, at their nominal rates. Only one stream is read."""

    places: Sequence[tuple[Opener, int]] = ()
    """Each channel's stream, and its index there."""

    @classmethod
    def of(cls, streams: Sequence[tuple[Sequence[ChannelInfo], Opener]]) -> Self:
        """A stream is opened only when it is needed, since its clock must be fitted."""
        openers = [(len(channels), functools.cache(opener)) for channels, opener in streams]
        places = [(opener, index) for count, opener in openers for index in range(count)]

        def read(indices: Sequence[int], block_samples: int) -> Iterator[Samples]:
            recording, own = stream_of(whole, indices)
            return recording.read(own, block_samples)

        whole = cls([each for channels, _ in streams for each in channels], read, places=places)
        return whole


def share_stream(recording: Recording | None, first: int, second: int) -> bool:
    places = recording.places if isinstance(recording, Streams) else None
    return places is None or places[first][0] is places[second][0]


def stream_of(recording: Recording, indices: Sequence[int]) -> tuple[Recording, list[int]]:
    """The recording that holds these channels with their own times, and their indices in it."""
    if not isinstance(recording, Streams):
        return recording, list(indices)
    if not all(share_stream(recording, indices[0], index) for index in indices):
        raise InputError("the channels belong to different streams. Choose those of one stream.")
    return recording.places[indices[0]][0](), [recording.places[index][1] for index in indices]
