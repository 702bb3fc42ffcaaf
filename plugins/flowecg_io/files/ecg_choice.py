"""Which signals `auto` and `all` stand for."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowecg import (
    STANDARD_LEADS,
    ChannelInfo,
    Recording,
    Samples,
    check_limits,
    pick_channels,
    standard_lead,
    to_millivolts,
)

from .ecg_shape import LIKE_AN_ECG, LOOK_S, ecg_likeness
from .names import SignalKind, signal_kind
from .streams import share_stream

_MOST_LOOKED_AT = 64
_LIFE_LOOK_S, _LIFE_LOOKS = 10.0, 60
"""Electrodes may be put on some minutes after recording starts."""
_LEAST_LEADS_OF_A_SET = 3
_LISTED = 12


@dataclass(frozen=True)
class EcgChoice:
    """The evidence ranks: a signal's name, the header's word for it, its shape, its unit."""

    channels: Sequence[ChannelInfo]
    recording: Recording | None
    """Without one, as in a live stream, no shape is looked at."""
    given_fs: float | None
    warn: Callable[[str], None]

    def one(self) -> tuple[list[int], str]:
        """The index for `auto`, and the reason."""
        first, reason = self._by_name()
        unknown = self._of_kind(SignalKind.UNKNOWN)
        if first not in unknown:
            return self._alive(first, reason)
        if len(unknown) > 1:
            ranked = list(dict.fromkeys([*self._candidates, *unknown]))
            shaped = next(filter(self._is_shaped, ranked[:_MOST_LOOKED_AT]), None)
            first, reason = ranked[0], f"the first of {len(ranked)}"
            if shaped is not None:
                first, reason = shaped, f"{reason} that is shaped like one"
        elif len(self.channels) == 1 or not self._can_look(first) or self._is_shaped(first):
            return [first], reason
        else:
            reason += ", though it is not shaped like one"
        self.warn(
            f"no channel is named as an ECG, so {self._names([first])} is read, {reason}. Choose "
            "another with --channel."
        )
        return [first], reason

    def every(self) -> tuple[list[int], str]:
        """The indices for `all`, and the reason."""
        first, reason = self._by_name()
        unknown = self._of_kind(SignalKind.UNKNOWN)
        if first in unknown and len(unknown) > 1:
            reason = "not known to be anything else"
        elif first in unknown:
            self.one()  # It warns if that signal is no ECG.
        taken = [index for index in self._candidates if self._fit_together(first, index)]
        if apart := [index for index in self._candidates if index not in taken]:
            self.warn(
                f"left out for having another rate or stream than {self.channels[first].name}: "
                + self._names(apart)
            )
        # Uncalibrated copies of the leads bear their names.
        leads = {standard_lead(self.channels[index].name) for index in taken} - {None}
        missed = [
            index
            for index in self._of_kind(SignalKind.ECG)
            if index not in taken + apart
            and standard_lead(self.channels[index].name) not in {None, *leads}
        ]
        beside = [i for i in unknown if i not in taken and self._fit_together(first, i)]
        if len(leads) < _LEAST_LEADS_OF_A_SET:
            beside = self._shaped_among(beside[:_MOST_LOOKED_AT])
        if missed + beside:
            self.warn(
                f"{self._names(missed + beside)} may be ECG too, and left out for its name or "
                "unit. To read it, list the channels with --channel."
            )
        return taken, reason

    def beside(self, first: int) -> list[int]:
        """The other signals that are surely ECG leads, and can be read with `first`."""
        # One that was passed over as flat would be the choice of a node that reads one lead.
        passed_over, unit = self._by_name()[0], self.channels[first].unit
        return [
            index
            for index in self._of_kind(SignalKind.ECG)
            if index not in (first, passed_over) and self.channels[index].unit == unit
            if self._fit_together(first, index)
        ][: len(STANDARD_LEADS) - 1]

    def _by_name(self) -> tuple[int, str]:
        names, candidates = [each.name for each in self.channels], self._candidates
        named = [
            i for i in candidates if signal_kind(names[i], self.channels[i].unit) == SignalKind.ECG
        ]
        first = pick_channels(names, "auto", among=named or candidates)[0]
        if self._kinds[first] == SignalKind.UNKNOWN:
            return first, "the only signal that may be an ECG"
        return first, "named as an ECG" if named else "marked as an ECG in the header"

    def _alive(self, first: int, reason: str) -> tuple[list[int], str]:
        """`first`, unless it is flat and another ECG is not. Any better signal is named."""
        leads = [index for index in self._of_kind(SignalKind.ECG) if index != first]
        others = [*leads, *self._of_kind(SignalKind.UNKNOWN)][:_MOST_LOOKED_AT]
        if others and self._can_look(first) and not self._is_alive(first):
            windows = self._windows([first], _LIFE_LOOK_S, _LIFE_LOOKS)
            is_flat = not any((np.abs(np.diff(each[:, 0])) > 0).any() for each in windows)
            better = next(filter(self._is_alive, others), None)
            dead = self._names([first])
            if better is not None and better in leads and is_flat:
                self.warn(f"{dead} is flat at the start, so {self._names([better])} is read.")
                first, reason = better, f"{reason}, and not flat as {dead} is"
            elif better is not None:
                self.warn(
                    f"{dead} is read, but does not start like an ECG, and {self._names([better])} "
                    "does. Choose that with --channel."
                )
        ecgs = self._of_kind(SignalKind.ECG)
        if apart := [index for index in ecgs if not share_stream(self.recording, first, index)]:
            self.warn(
                f"{self._names([first])} is read, and not the ECG of another stream: "
                f"{self._names(apart)}. Choose that with --channel."
            )
        return [first], reason

    @cached_property
    def _kinds(self) -> list[SignalKind]:
        return list(map(_kind, self.channels))

    @cached_property
    def _candidates(self) -> list[int]:
        """The signals that look most like an ECG; calibrated ones if raw copies stand beside."""
        are_volts = (to_millivolts(each.unit)[1] == "mV" for each in self.channels)
        ranks = list(zip(self._kinds, are_volts, strict=True))
        best = max(ranks)
        return [i for i, rank in enumerate(ranks) if rank == best and best[0] != SignalKind.OTHER]

    def _of_kind(self, kind: SignalKind) -> list[int]:
        return [index for index, each in enumerate(self._kinds) if each == kind]

    def _fit_together(self, first: int, second: int) -> bool:
        has_same_rate = self.channels[first].fs == self.channels[second].fs
        return has_same_rate and share_stream(self.recording, first, second)

    def _names(self, indices: Sequence[int]) -> str:
        names = [repr(self.channels[index].name) for index in indices]
        return ", ".join(names[:_LISTED]) + ", ..." * (len(names) > _LISTED)

    def _fs(self, index: int) -> float:
        return self.given_fs or self.channels[index].fs or 0.0

    def _can_look(self, index: int) -> bool:
        return self.recording is not None and self._fs(index) > 0

    def _is_alive(self, index: int) -> bool:
        windows = self._windows([index], _LIFE_LOOK_S, _LIFE_LOOKS)
        return any(self._is_like_ecg(each[:, 0], index) for each in windows)

    def _is_shaped(self, index: int) -> bool:
        return bool(self._shaped_among([index]))

    def _shaped_among(self, indices: Sequence[int]) -> list[int]:
        """`indices` must fit together."""
        return [
            index
            for window in self._windows(indices, LOOK_S, 1)
            for index, values in zip(indices, window.T, strict=True)
            if self._is_like_ecg(values, index)
        ]

    @np.errstate(all="ignore")
    def _is_like_ecg(self, values: Samples, index: int) -> bool:
        return ecg_likeness(values, self._fs(index)) >= LIKE_AN_ECG

    def _windows(self, indices: Sequence[int], length_s: float, count: int) -> Iterator[Samples]:
        if self.recording is None or not indices or not self._can_look(indices[0]):
            return iter(())
        check_limits(self._fs(indices[0]), 1)
        size = round(length_s * self._fs(indices[0]))
        return itertools.islice(_in_windows(self.recording.read(indices, size), size), count)


def _kind(channel: ChannelInfo) -> SignalKind:
    if channel.is_ecg is None:
        return signal_kind(channel.name, channel.unit)
    return SignalKind.ECG if channel.is_ecg else SignalKind.OTHER


def _in_windows(blocks: Iterator[Samples], size: int) -> Iterator[Samples]:
    held: list[Samples] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        while count >= size:
            joined = np.concatenate(held) if len(held) > 1 else held[0]
            yield joined[:size]
            held, count = [joined[size:]], count - size
    if count:
        yield np.concatenate(held)
