"""The base of sources that receive a line of text per sample."""

import contextlib
import time
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

from flowecg import InputError, Signal

from .base import DeviceSource, LineSettings
from .opening import Opening, rows_in
from .splitter import MAX_LINE_CHARS, LineSplitter

if TYPE_CHECKING:
    from .decoder import LineDecoder

READ_BYTES = 1 << 16
_LEAST_ROWS = 16
_GATHER_S = 0.05
_TRICKLE_BYTES = 1024

Packets = Generator[bytes | None, None, None]


class LineSource(DeviceSource):
    class Settings(LineSettings):
        pass

    def packets(self) -> Packets:
        """Bytes as they arrive, empty after each wait in vain, and None for a new connection."""
        raise NotImplementedError

    def arrival(self) -> float:
        """When the newest packet arrived."""
        return time.monotonic()

    @property
    def fs(self) -> float | None:
        return self._decoder.chosen.fs if self._decoder else self.settings.fs

    def check_opening(self, packet: bytes) -> None:
        """Sees each packet that arrives before the columns are known."""

    def read(self) -> Iterator[Signal]:
        self.summarise(garbled_lines=0)
        self._opening = Opening(self.settings)
        self._decoder: LineDecoder | None = None
        splitter = LineSplitter(self.settings.encoding)
        last_data_at, was_lost = time.monotonic(), False
        with contextlib.closing(self.packets()) as packets:
            for packet in packets:
                if packet is None:
                    yield from self._before_loss(splitter.cut())
                    splitter, was_lost = LineSplitter(self.settings.encoding), True
                    continue
                if not packet:
                    yield from self.stall()
                    continue
                taken_at, arrived_at = time.monotonic(), self.arrival()
                lines = splitter.push(packet)
                if splitter.overflowed and self._opening.rows < _LEAST_ROWS and not self._decoder:
                    raise InputError(
                        f"no line end came in {MAX_LINE_CHARS:,} characters. Send a line of text "
                        "per sample, and check the baud rate, if any."
                    )
                if self._decoder is None:
                    self.check_opening(packet)
                if was_lost:
                    yield from self._after_loss(arrived_at - last_data_at, sum(map(rows_in, lines)))
                last_data_at, was_lost = arrived_at, False
                yield from self._decoded(lines)
                if len(packet) < _TRICKLE_BYTES:  # A pass through the graph per sample is wasteful.
                    self.context.stop.wait(max(taken_at + _GATHER_S - time.monotonic(), 0.0))
        rest = splitter.cut() if self.stopped else splitter.push(b"", last=True)
        yield from self._decoded(rest, now=bool(self._opening.lines or rest))
        if self._decoder:
            yield from self.chunks(self._decoder.finish(), self._decoder.chosen)

    def _decoded(self, lines: list[str], *, now: bool = False) -> Iterator[Signal]:
        if self._decoder is None:
            lines = self._opening.take(lines)
            if not (now or self._opening.is_complete):
                return
            from .decoder import LineDecoder  # On use, so that other commands start sooner.

            self._decoder = LineDecoder(
                self._opening.lines, self.settings, self.warn, self.wants_every_lead
            )
            chosen = self._decoder.chosen
            self.record(channels=chosen.chosen_names, fs=chosen.fs, unit=chosen.final_unit)
            self.set_start_time(self._decoder.start_time)
            lines = self._opening.replay(self._decoder.first_line) + lines
        blocks = self._decoder.push(lines)
        self.summarise(garbled_lines=self._decoder.garbled_lines)
        yield from self.chunks(blocks, self._decoder.chosen)

    def _before_loss(self, lines: list[str]) -> Iterator[Signal]:
        if self._decoder or self._opening.rows >= _LEAST_ROWS:
            yield from self._decoded(lines, now=True)
        else:  # A false start: the stream begins with the next connection.
            self._opening = Opening(self.settings)

    def _after_loss(self, silent_s: float, new_rows: int) -> Iterator[Signal]:
        if self._decoder:
            self.count_reconnection()
            chosen = self._decoder.chosen
            # The first packet brings samples from before its arrival, unless it is a backlog.
            brought_s = new_rows / chosen.required_fs()
            lost_s = silent_s - brought_s if brought_s < silent_s else silent_s
            yield from self.chunks(self._decoder.interrupt(lost_s), chosen)
