"""Which signals of a recording are read, at what rate and in what unit."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flowecg import (
    ChannelChoice,
    ChannelInfo,
    InputError,
    Recording,
    Samples,
    SignalSettings,
    check_limits,
    pick_channels,
    to_millivolts,
)

from .ecg_choice import EcgChoice
from .names import is_garbled_unit, split_unit
from .streams import stream_of

Warn = Callable[[str], None]
_SAME_RATE = 0.002
_NOT_A_UNIT = ("unknown", "counts")


@dataclass(frozen=True)
class Selection:
    indices: list[int]
    names: list[str]
    fs: float | None
    unit: str
    """Of what `scaled` gives. `Source.signal` brings a voltage to mV."""
    factors: Samples
    reason: str
    """Why these channels were taken."""
    further: int = 0
    """So many of the last channels are leads that were not chosen."""

    @property
    def chosen_names(self) -> list[str]:
        return self.names[: len(self.names) - self.further]

    def scaled(self, block: Samples) -> Samples:
        return block if (self.factors == 1).all() else block * self.factors

    @property
    def final_unit(self) -> str:
        return to_millivolts(self.unit)[1]

    def required_fs(self) -> float:
        if self.fs is None:
            raise InputError("the input states no sampling rate. Give it with --fs, in Hz.")
        return self.fs


def select(
    channels: Sequence[ChannelInfo],
    settings: SignalSettings,
    warn: Warn,
    recording: Recording | None = None,
    *,
    every_lead: bool = False,
) -> Selection:
    """With a `recording`, its first samples decide where the names do not."""
    further: list[int] = []
    if settings.channel in ("auto", "all"):
        choice = EcgChoice(channels, recording, settings.fs, warn)
        indices, reason = choice.one() if settings.channel == "auto" else choice.every()
        if every_lead and settings.channel == "auto":
            further = choice.beside(indices[0])
            indices = indices + further
    else:
        indices, reason = _given_indices(channels, settings.channel), "--channel"
    chosen = [channels[index] for index in indices]
    if recording is not None:  # A stream's true rate is known only once it is opened.
        stream, own = stream_of(recording, indices)
        chosen = [stream.channels[index] for index in own]
    if len({each.fs for each in chosen}) > 1:
        rates = ", ".join(f"{each.name} at {each.fs or math.nan:g} Hz" for each in chosen)
        raise InputError(f"the channels differ in rate ({rates}). Choose channels of one rate.")
    fs = _rate(chosen[0].fs, settings.fs, warn)
    if fs is not None:
        check_limits(fs, len(chosen))
    units = [_unit(each.unit, settings.unit, warn) for each in chosen]
    factors = [1.0] * len(units)
    if len(set(units)) > 1:
        factors, units = map(list, zip(*map(to_millivolts, units), strict=True))
    if len(set(units)) > 1:
        warn(f"the channels differ in unit ({', '.join(units)}), so the unit is unknown.")
    unit = units[0] if len(set(units)) == 1 else "unknown"
    names = [each.name for each in chosen]
    return Selection(indices, names, fs, unit, np.array(factors), reason, len(further))


def with_first_block_kept(recording: Recording, block_samples: Callable[[int], int]) -> Recording:
    """A look at the start of the chosen signal then costs no second reading of it."""
    kept: dict[tuple[int, ...], tuple[list[Samples], Iterator[Samples]]] = {}

    def read(indices: Sequence[int], _: int) -> Iterator[Samples]:
        if (key := tuple(indices)) not in kept:
            blocks = iter(recording.read(indices, block_samples(len(indices))))
            kept.clear()
            kept[key] = list(itertools.islice(blocks, 1)), blocks
        first, blocks = kept[key]
        yield from first
        kept.clear()
        yield from blocks

    return replace(recording, read=read)


def _given_indices(channels: Sequence[ChannelInfo], choice: ChannelChoice) -> list[int]:
    names = [each.name for each in channels]
    parts = choice.split(",") if isinstance(choice, str) and choice not in names else choice
    listed = parts if isinstance(parts, list) else [parts]
    return pick_channels(names, [_as_listed(each, names) for each in listed])


def _as_listed(wanted: str | int, names: list[str]) -> str | int:
    """Lets users name a channel as their file does: `Lead II`, `ecg [uV]`."""
    if isinstance(wanted, int) or wanted in names:
        return wanted
    return split_unit(wanted)[0]


def _rate(stated: float | None, given: float | None, warn: Warn) -> float | None:
    if stated and given and not math.isclose(stated, given, rel_tol=_SAME_RATE):
        warn(f"--fs {given:g} contradicts the input's own {stated:g} Hz; {given:g} Hz is used.")
    return given or stated


def _unit(stated: str, given: str | None, warn: Warn) -> str:
    if is_garbled_unit(stated):
        if not given:
            warn(
                f"the unit {stated!r} is garbled, so it is taken as unknown. If it was µV, add "
                "--set ecg.unit=uV."
            )
        stated = "unknown"
    if given and stated not in _NOT_A_UNIT and to_millivolts(given) != to_millivolts(stated):
        warn(f"the unit {given} contradicts the input's own {stated}; {given} is used.")
    return given or stated
