"""The node `filter.subtract`."""

from flowecg import InputError, Node, Signal, SignalBuffer


class Subtract(Node, name="filter.subtract"):
    """One signal minus another of the same rate and channels, which may arrive later."""

    def start(self, signal: Signal, other: Signal) -> None:
        if (signal.fs, len(signal.channels)) != (other.fs, len(other.channels)):
            raise InputError(
                f"it cannot subtract {len(other.channels)} channels at {other.fs:g} Hz from "
                f"{len(signal.channels)} at {signal.fs:g} Hz. Pick and resample before both."
            )
        self._buffers = SignalBuffer(signal), SignalBuffer(other)
        self._done = 0

    def process(self, signal: Signal, other: Signal) -> Signal:
        start, self._done = self._done, min(signal.end, other.end)
        parts = []
        for buffer, chunk in zip(self._buffers, (signal, other), strict=True):
            buffer.add(chunk)
            parts.append(buffer.between(start, self._done).data)
            buffer.drop_before(self._done)
        return signal.with_data(parts[0] - parts[1], start=start)
