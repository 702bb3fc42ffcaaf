"""The node `source.lsl`."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from flowecg import ChannelInfo, InputError, Samples, Signal, SignalSettings, import_extra
from flowecg_io.files.clock import Clock, Steps
from flowecg_io.files.limits import check_signal_count
from flowecg_io.files.names import plain_name, plain_unit
from flowecg_io.files.selection import select
from flowecg_io.files.timeline import Timeline
from flowecg_io.live.base import WAKE_S, DeviceSource, LiveGaps, WaitSettings
from flowecg_io.live.lsl_scope import restrict_to_machine

_BUFFER_S = 360
_PULL_S = 0.05
_PULL_VALUES = 1 << 14
_LEAST_SEARCH_S = 3.0
_SETTLE_S = 0.6
_FORGET_S = 2.0
_CONFIRMATION_S = 1.0
_LONGEST_JUMP_S = 2 * _BUFFER_S


class LslSource(DeviceSource, name="source.lsl"):
    """Reads a Lab Streaming Layer stream, with its rate and labels. Needs the `lsl` extra."""

    class Settings(SignalSettings, WaitSettings):
        name: str | None = None
        """The stream's name. By default, the one stream of type ECG is taken."""
        scope: Literal["machine", "network"] = "machine"
        """Where to look. With `network`, your own lsl_api.cfg or liblsl's defaults apply."""
        jitter_ms: Annotated[float, Field(ge=0, le=10_000)] = 100.0
        """A jump in the timestamps that is no longer than this is not a gap."""

    def read(self) -> Iterator[Signal]:
        if self.settings.scope == "machine":
            restrict_to_machine(self.warn)
        self._lsl = import_extra("pylsl", "lsl")
        opened = self._open(max(self.patience_s, _LEAST_SEARCH_S), self.settings.name)
        if opened is None:
            if self.stopped:
                return
            raise self._not_found()
        inlet, info = opened
        chosen = select(_channels(info), self.settings, self.warn, every_lead=self.wants_every_lead)
        fs = chosen.required_fs()
        self.record(stream=info.name(), channels=chosen.chosen_names, fs=fs, unit=chosen.final_unit)
        clock = Clock(1 / fs, max(self.settings.jitter_ms / 1000, 0.5 / fs))
        gaps = LiveGaps(fs, len(chosen.indices))
        # Senders that push a backlog stamp it into the past, which is no restart of their clock.
        window = max(round(_CONFIRMATION_S * fs), 2)
        timeline = Timeline(Steps(), clock, gaps, window, marks_resets=False)
        columns = [0, *(index + 1 for index in chosen.indices)]
        last_stamp = heard_at = math.nan
        for rows in self._rows(inlet, info):
            if rows is None:
                self.count_reconnection()
                last_stamp = math.inf
                continue
            if not len(rows):
                yield from self.stall()
                continue
            silent_s, heard_at = time.monotonic() - heard_at, time.monotonic()
            # A clock may also be set while the connection lasts.
            jumps = np.abs(np.diff(rows[:, 0], prepend=last_stamp)) > _LONGEST_JUMP_S
            for number, part in enumerate(np.split(rows, np.flatnonzero(jumps))):
                if number and not math.isnan(silent_s):
                    gaps.allow(silent_s)
                    timeline.resume(silent_s, is_lossy=True)
                if len(part):
                    yield from self.chunks(timeline.push(part.take(columns, axis=1)), chosen)
            last_stamp = rows[-1, 0]
        self.note_loss(f"the stream {info.name()!r}")
        yield from self.chunks(timeline.finish(), chosen)
        timeline.report(self.warn)

    def _rows(self, inlet: Any, info: Any) -> Iterator[Samples | None]:
        """Rows of a timestamp and its values, none in a silence, and None for a reconnection."""
        while True:
            heard_at = time.monotonic()
            patience_s = max(self.patience_s, _LEAST_SEARCH_S)
            size = max(_PULL_VALUES // info.channel_count(), 1)
            try:
                while not self.stopped and time.monotonic() - heard_at < patience_s:
                    values, stamps = inlet.pull_chunk(_PULL_S, size)
                    if len(stamps):
                        yield np.column_stack([stamps, values]).astype(np.float64)
                        heard_at = time.monotonic()
                    else:
                        yield np.empty(0)
                return
            except self._lsl.util.LostError:
                self.hasten_stall()
                yield np.empty(0)
                opened = self._open(self.patience_s, info.name(), info.uid())
            finally:
                inlet.close_stream()
            if opened is None:
                return
            if _channels(opened[1]) != _channels(info):
                raise InputError("the stream came back with other channels or another rate.")
            inlet, info = opened
            yield None

    def _open(
        self, timeout_s: float, name: str | None, lost_uid: str = ""
    ) -> tuple[Any, Any] | None:
        """An open inlet and the stream's full description."""
        resolver = self._lsl.ContinuousResolver(forget_after=_FORGET_S)
        self._seen: list[Any] = []
        for attempt, _ in enumerate(self.attempts(timeout_s)):
            if not self._matching(resolver, name):
                if attempt == round(_LEAST_SEARCH_S / WAKE_S):
                    self.say(f"waiting, since {self._not_found()}")
                continue
            if name is None:
                self.context.stop.wait(_SETTLE_S)  # Lets a second stream answer too.
            found = self._matching(resolver, name)
            # A sender that restarts may still be listed beside its successor.
            found = [each for each in found if each.uid() != lost_uid] or found
            if len(found) > 1:
                names = ", ".join(sorted(each.name() for each in found))
                raise InputError(f"several streams fit ({names}). Add --set {self.id}.name=.")
            if found and (opened := self._connect(found[0])):
                return opened
        return None

    def _matching(self, resolver: Any, name: str | None) -> list[Any]:
        self._seen = resolver.results()
        if name is None:
            return [each for each in self._seen if each.type().casefold() in ("ecg", "ekg")]
        return [each for each in self._seen if each.name() == name]

    def _connect(self, found: Any) -> tuple[Any, Any] | None:
        check_signal_count(found.channel_count())
        if found.channel_format() == self._lsl.cf_string:
            raise InputError(f"the stream {found.name()!r} holds text. Choose one of numbers.")
        inlet = self._lsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False)
        with contextlib.suppress(self._lsl.util.LostError):
            for _ in self.attempts(_LEAST_SEARCH_S):
                with contextlib.suppress(self._lsl.util.TimeoutError):
                    info = inlet.info(WAKE_S)
                    inlet.open_stream(WAKE_S)
                    return inlet, info
        return None

    def _not_found(self) -> InputError:
        wanted = f"named {self.settings.name!r}" if self.settings.name else "of type ECG"
        seen = ", ".join(f"{each.name()} ({each.type()})" for each in self._seen) or "none"
        return InputError(
            f"no stream {wanted} was found; those in reach are: {seen}. Start the sender, choose "
            f"one with --set {self.id}.name=, or for another machine add --set "
            f"{self.id}.scope=network."
        )


def _channels(info: Any) -> list[ChannelInfo]:
    channels = []
    entry = info.desc().child("channels").child("channel")
    for index in range(info.channel_count()):
        name = plain_name(entry.child_value("label")) or str(index)
        unit = plain_unit(entry.child_value("unit"))
        is_ecg = entry.child_value("type").casefold() == "ecg" or None
        channels.append(ChannelInfo(name, info.nominal_srate() or None, unit, is_ecg))
        entry = entry.next_sibling()
    return channels
