"""The base class of nodes that bring data in."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from flowecg.kit.amplitude import AmplitudeCheck
from flowecg.kit.channels import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    ChannelChoice,
    check_limits,
    pick_channels,
    to_millivolts,
)
from flowecg.kit.errors import InputError
from flowecg.kit.leads import STANDARD_LEADS, is_inverted_avr, standard_lead
from flowecg.kit.node import Node, NodeSettings
from flowecg.kit.payloads import Payload, Samples, Signal
from flowecg.kit.ports import Ports, ports_of
from flowecg.kit.subject import Sex

_ECG_COLUMN = re.compile(r"e[ck]g", re.IGNORECASE)
_CLOCK_COLUMN = re.compile(
    r"time|elapsed|(t|s|ms|secs?|seconds|samples?|index|unnamed)(\b|_)", re.IGNORECASE
)
_Columns = tuple[list[int], list[str], int]
"""The indices and names of the columns to read, and how many of them are further leads."""


class SourceSettings(NodeSettings):
    """The settings of any source that may know the clock time."""

    start_time: datetime | Literal["auto"] | None = "auto"
    """The clock time of sample 0: `auto` (the input's), an ISO 8601 time, or null to drop it."""

    @field_validator("start_time", mode="before")
    @classmethod
    def _refuse_numbers(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise ValueError("should be auto, null, or a time such as 2024-05-01T08:30:00")
        return value


class SignalSettings(SourceSettings):
    """The settings of a source that reads a signal. `--fs` and `--channel` set them."""

    fs: Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)] | None = None
    """Sampling rate in Hz, for an input that does not state it."""
    channel: ChannelChoice = "auto"
    """A name, an index, a list of them, `all` (every ECG lead) or `auto` (II, else the first)."""
    unit: str | None = None
    """Unit of the values (V, mV, uV or counts), for an input that does not state it."""
    age_years: Annotated[float, Field(ge=0, le=120)] | None = None
    """The person's age, for the rules whose limits depend on it. By default, the input's."""
    sex: Sex | None = None
    """The person's sex, for the same rules. By default, the input's."""


class Source(Node):
    """A node that yields chunks from `read`, whose annotation declares the outputs.

    Signal chunks are consecutive from sample 0. Yield at least one chunk, if only an empty
    one. The runtime marks the end of the stream. A live source says why it ends with
    `self.record(ended="the cable was pulled")`.
    """

    live: ClassVar[bool] = False
    """Whether data arrives at its own pace. Results are then written as they become final."""
    takes_input: ClassVar[bool] = False
    """Whether the source reads the run's INPUT, which is `self.context.input`."""
    with_inputs: ClassVar[type[Node] | None] = None
    """The node that takes this source's place where a pipeline gives it inputs."""

    if TYPE_CHECKING:
        read: Callable[..., Iterator[Any]]

    wants_every_lead = False
    """Whether a node asks for the input's other ECG leads. `signal` takes them as `further`."""
    _further_leads = 0
    _next_sample = 0
    _amplitudes: AmplitudeCheck | None = None
    _array_choice: tuple[object, _Columns] | None = None

    @classmethod
    @functools.cache
    def ports(cls) -> Ports:
        return ports_of(cls.read)

    @classmethod
    def for_settings(cls, settings: Any) -> type[Source]:
        """The class that runs with these settings, for a source whose outputs depend on them."""
        return cls

    def describe(self) -> Mapping[str, Any]:
        """What `flowecg info` prints about the input."""
        return {}

    def set_start_time(self, start_time: datetime | None) -> None:
        """Give the clock time of sample 0 before the first chunk. Only the main source's counts."""
        is_main = self.context.main_source in (None, self.id)
        if is_main and getattr(self.settings, "start_time", "auto") == "auto":
            self.context.start_time = start_time

    def signal(
        self, data: Samples, fs: float, channels: Sequence[str], unit: str, further: int = 0
    ) -> Signal:
        """The stream's next chunk: in mV if `unit` is a voltage, and with infinities as gaps.

        Among several leads, -aVR becomes aVR. The last `further` channels are leads that were not
        chosen; they reach only `filter.every_lead`.
        """
        self._further_leads = further
        check_limits(fs, len(channels))
        factor, unit = to_millivolts(unit)
        data = data if factor == 1.0 else data * factor
        data, channels = _with_upright_avr(data, channels)
        chunk = Signal(data, fs, start=self._next_sample, channels=channels, unit=unit)
        if chunk.has_gaps:
            chunk = chunk.with_data(np.where(np.isinf(chunk.data), np.nan, chunk.data))
        self._next_sample = chunk.end
        if unit == "mV":
            self._amplitudes = self._amplitudes or AmplitudeCheck(fs)
            if warning := self._amplitudes.warning(
                chunk.data[:, : len(channels) - further], factor
            ):
                self.warn(warning)
        return chunk

    def from_array(self, data: Samples, names: Sequence[str] | None) -> Payload:
        """The next chunk when a program supplies (samples, channels) in place of `read`."""
        settings: NodeSettings = self.settings
        if not isinstance(settings, SignalSettings):
            raise InputError(f"{self.name} takes no array. Use source.file as the source.")
        if settings.fs is None:
            raise InputError("an array has no sampling rate. Give fs=, in Hz.")
        key = data.shape[1], tuple(names or ())
        if self._array_choice is None or self._array_choice[0] != key:
            check_limits(settings.fs, data.shape[1])
            names = names or self._assumed_names(data.shape[1], settings.channel)
            self._array_choice = key, self._chosen_columns(names, settings.channel)
        chosen, channels, further = self._array_choice[1]
        if chosen != list(range(data.shape[1])):
            data = data.take(chosen, axis=1)
        return self.signal(data, settings.fs, channels, settings.unit or "unknown", further)

    def _chosen_columns(self, names: Sequence[str], choice: ChannelChoice) -> _Columns:
        # A data frame often holds its clock as a column too.
        leads = [index for index, name in enumerate(names) if not _CLOCK_COLUMN.match(name)]
        chosen = pick_channels(names, choice, among=leads or None)
        further = []
        if self.wants_every_lead and choice == "auto":
            named = [i for i in leads if standard_lead(names[i]) or _ECG_COLUMN.search(names[i])]
            further = [index for index in named if index not in chosen][: len(STANDARD_LEADS) - 1]
        return chosen + further, [names[index] for index in chosen + further], len(further)

    def _assumed_names(self, width: int, choice: ChannelChoice) -> list[str]:
        listed = choice if isinstance(choice, list) else []
        names = [each for each in listed if isinstance(each, str) and not each.isdecimal()]
        if len(names) == width:
            self.warn(f"the array's columns are taken as {', '.join(names)}. Give channels=.")
            return names
        return [str(index) for index in range(width)]


def _with_upright_avr(data: Samples, channels: Sequence[str]) -> tuple[Samples, Sequence[str]]:
    inverted = list(map(is_inverted_avr, channels)) if len(channels) > 1 else []
    if not any(inverted) or "aVR" in map(standard_lead, channels):
        return data, channels
    names = ["aVR" if flip else name for name, flip in zip(channels, inverted, strict=True)]
    return data * np.where(inverted, -1.0, 1.0), names
