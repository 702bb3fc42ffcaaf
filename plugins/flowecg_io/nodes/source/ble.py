"""The node `source.ble`."""

import functools
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from flowecg import Beats, ChannelInfo, InputError, Samples, Signal, SignalSettings, Source
from flowecg_io.files.beat_input import MS_AXIS_HZ
from flowecg_io.files.clock import Clock, Steps
from flowecg_io.files.selection import select
from flowecg_io.files.timeline import Timeline
from flowecg_io.live.base import DeviceSource, LiveGaps, PatientSettings
from flowecg_io.live.bluetooth import polar
from flowecg_io.live.bluetooth.heart_rate import HEART_RATE, Beat, BeatClock, measurement_in
from flowecg_io.live.bluetooth.radio import Radio, Service
from flowecg_io.live.feed import Feed, Message

_RETRY_S = 1.0
_MOST_FRAMES_FOR_RATE = 8
_JITTER_SAMPLES = 4
_SAME_CLOCK_S = 60.0
_MOST_WITHOUT_INTERVALS = 15
_ADVICE = "Check that Bluetooth is on, and that the strap is worn and not connected elsewhere."


class BleSettings(SignalSettings, PatientSettings):
    device: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)] | None = None
    """A part of the strap's name, or its address. By default, the only one in reach that fits."""
    stream: Literal["ecg", "intervals"] = "ecg"
    """The ECG of a Polar H10, or the beats of any strap with the Heart Rate service."""

    @model_validator(mode="after")
    def _fits_stream(self) -> Self:
        if self.stream == "intervals" and (self.fs or self.unit or self.channel != "auto"):
            raise ValueError("intervals take no `fs`, `unit` or `channel`")
        return self


class _Arrival(NamedTuple):
    at: float
    frame: polar.Frame
    follows_loss: bool


class _Strap(DeviceSource):
    class Settings(BleSettings):
        pass

    def messages(self, service: Service) -> Iterator[Message | bytes | None]:
        """The notifications; empty bytes for a wait, and None for a new connection."""
        radio = Radio(service, self.settings.device, self.id)

        def receive(connection: Feed) -> Iterator[Message | bytes]:
            if radio.device:
                self.record(device=radio.device)
                self.say(f"connected to {radio.device}.")
            for batch in connection.batches():
                yield from batch
                if not batch:
                    yield b""

        what = f"the strap {self.settings.device or ''}".strip()
        connect = functools.partial(Feed, radio.serve, self.context.stop)
        return self.reconnecting(connect, receive, what, _ADVICE, self.patience_s, _RETRY_S)


class StrapIntervals(_Strap, name="source.ble"):
    """What `source.ble` is with `stream: intervals`."""

    def read(self) -> Iterator[Beats]:
        clock, empty_count = BeatClock(), 0
        self._reached_ms: float | None = None
        self._lost_ms: float = 0.0
        for message in self.messages(HEART_RATE):
            if isinstance(message, bytes):
                yield from self.stall()
                continue
            if message is None:
                self.count_reconnection()
                beats = clock.interrupt()
            else:
                measurement = measurement_in(message.data)
                beats = clock.push(message.arrived_at, measurement)
                empty_count = 0 if measurement.intervals_ms else empty_count + 1
            if empty_count == _MOST_WITHOUT_INTERVALS:
                self.warn("the strap sends no intervals. It may lack contact, or give only a rate.")
            if beats:
                yield self._chunk(beats)
        if beats := clock.release():
            yield self._chunk(beats)

    def from_array(self, data: Samples, names: Sequence[str] | None) -> Beats:
        raise InputError("source.ble takes no array of intervals. Use the pipeline `rr`.")

    def _chunk(self, beats: list[Beat]) -> Beats:
        for time_ms, rr_ms in beats:
            if math.isnan(rr_ms) and self._reached_ms is not None:
                self._gaps, self._lost_ms = (
                    self._gaps + 1,
                    self._lost_ms + time_ms - self._reached_ms,
                )
                self.summarise(gaps=self._gaps, missing_s=self._lost_ms / 1000)
            self._reached_ms = time_ms
        times_ms, intervals_ms = np.array(beats).T
        samples = np.floor(times_ms + 0.5).astype(np.int64)
        columns = {"sample": samples, "time_s": times_ms / 1000, "rr_ms": intervals_ms}
        chunk = Beats(columns, fs=MS_AXIS_HZ, until=samples[-1] + 1)
        self._newest = chunk, time.monotonic()
        return chunk


class BleSource(_Strap, name="source.ble"):
    """Reads a chest strap over Bluetooth Low Energy. Needs the `ble` extra.

    It gives the ECG of a Polar H10, at the rate that the strap's clock shows. With
    `stream: intervals`, it gives the beats of any strap with the Heart Rate service instead, on a
    1000 Hz time axis, as `source.rr` does. It has not been tried with a real strap.
    """

    @classmethod
    def for_settings(cls, settings: BleSettings) -> type[Source]:
        return StrapIntervals if settings.stream == "intervals" else cls

    def read(self) -> Iterator[Signal]:
        frames = self._frames()
        opening, stated_fs = self._opening(frames)
        if not opening:
            return
        chosen = select([ChannelInfo("ECG", stated_fs, "uV")], self.settings, self.warn)
        self.record(channels=chosen.names, fs=chosen.fs, unit=chosen.final_unit)
        heard_at, first, _ = opening[0]
        self.set_start_time(polar.start_time_of(first, stated_fs))
        gaps, last_ns = LiveGaps(stated_fs, len(chosen.indices)), first.last_ns
        timeline = Timeline(Steps(), Clock(1 / stated_fs, _JITTER_SAMPLES / stated_fs), gaps, 2)
        for arrival in itertools.chain(opening, frames):
            if arrival is None:
                yield from self.stall()
                continue
            arrived_at, frame, follows_loss = arrival
            silent_s, count = arrived_at - heard_at, len(frame.microvolts)
            is_set_anew = (frame.last_ns - last_ns) / 1e9 > silent_s + _SAME_CLOCK_S
            if follows_loss or is_set_anew:
                gaps.allow(silent_s)
                timeline.resume(max(silent_s - count / stated_fs, 0.0))
            heard_at, last_ns = arrived_at, frame.last_ns
            times_s = (last_ns - first.last_ns) / 1e9 + np.arange(1 - count, 1) / stated_fs
            rows = np.column_stack([times_s, *[frame.microvolts] * len(chosen.indices)])
            yield from self.chunks(timeline.push(rows), chosen)
        yield from self.chunks(timeline.finish(), chosen)
        timeline.report(self.warn)

    def _frames(self) -> Iterator[_Arrival | None]:
        """None stands for a wait."""
        has_frames = follows_loss = False
        for message in self.messages(polar.POLAR_ECG):
            if isinstance(message, bytes):
                yield None
            elif message is None:
                self.count_reconnection()
                follows_loss = has_frames
            elif frame := polar.frame_in(message.data):
                yield _Arrival(message.arrived_at, frame, follows_loss)
                has_frames, follows_loss = True, False
            else:
                self.warn("a packet that is no frame of ECG is skipped.")

    def _opening(self, frames: Iterator[_Arrival | None]) -> tuple[list[_Arrival], float]:
        opening = []
        for each in itertools.islice(filter(None, frames), _MOST_FRAMES_FOR_RATE):
            opening.append(each)
            if fs := polar.rate_of([held.frame for held in opening]):
                return opening, fs
        if opening:
            self.warn("the first timestamps show no rate, so the nominal 130 Hz is used.")
        return opening, polar.NOMINAL_HZ
