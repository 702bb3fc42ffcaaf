"""Each left sensor minus each right sensor."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from flowecg import InputError, Node, NodeSettings, Signal, pick_channels
from flowecg_multisensor.pairs import pair_name

_MOST_SENSORS_A_SIDE = 32


class Paired(NamedTuple):
    signal: Signal
    left: Signal
    right: Signal


class Pair(Node, name="sensors.pair"):
    """Makes a channel, such as `L1-R2`, of every left sensor minus every right sensor.

    The outputs `left` and `right` are the sensors of each side.
    """

    class Settings(NodeSettings):
        left: list[str | int] = Field(min_length=1, max_length=_MOST_SENSORS_A_SIDE)
        """Names or indices of the sensors on the left."""
        right: list[str | int] = Field(min_length=1, max_length=_MOST_SENSORS_A_SIDE)
        """Names or indices of the sensors on the right."""

        @model_validator(mode="after")
        def _name_each_once(self) -> Self:
            if len({*self.left, *self.right}) < len(self.left) + len(self.right):
                raise ValueError("a sensor is named twice in left and right")
            return self

    def start(self, signal: Signal) -> None:
        self._names = self._sensor_names(signal.channels)
        try:
            self._left = pick_channels(self._names, self.settings.left)
            self._right = pick_channels(self._names, self.settings.right)
        except InputError as error:
            raise InputError(f"{error} Name the sensors in {self.id}.left and .right.") from error
        chosen = [self._names[index] for index in self._left + self._right]
        if len(set(chosen)) < len(chosen):
            raise InputError(f"a sensor comes twice in {', '.join(chosen)}. Name each once.")
        self._pairs = [
            pair_name(self._names[left], self._names[right])
            for left in self._left
            for right in self._right
        ]

    def process(self, signal: Signal) -> Paired:
        named = signal.with_data(signal.data, channels=self._names)
        left, right = named.select(self._left), named.select(self._right)
        pairs = left.data[:, :, None] - right.data[:, None, :]
        data = pairs.reshape(len(signal), len(self._pairs))
        return Paired(signal.with_data(data, channels=self._pairs), left, right)

    def _sensor_names(self, channels: Sequence[str]) -> Sequence[str]:
        wanted = [str(each) for each in (*self.settings.left, *self.settings.right)]
        is_unnamed = list(channels) == [str(index) for index in range(len(wanted))]
        if is_unnamed and not any(name.isdecimal() for name in wanted):
            self.warn(f"the unnamed columns are taken as {', '.join(wanted)}.")
            return wanted
        return channels
