"""The node `source.file`."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flowecg import InputError, ReadOptions, Recording, Signal, SignalSettings, Source
from flowecg_io.files.markers import at_rate, marker_facts
from flowecg_io.files.opening import file_errors, input_path, opened
from flowecg_io.files.selection import Selection, select, with_first_block_kept
from flowecg_io.files.settings import FileSettings
from flowecg_io.files.streams import stream_of

_MOST_COUNTED_BYTES = 1 << 25  # `info` reads no larger file just for its duration.


class FileSource(Source, name="source.file"):
    """Reads an ECG file of any installed format, such as WFDB, EDF or text, by its content."""

    takes_input = True

    class Settings(FileSettings, SignalSettings):
        pass

    def read(self) -> Iterator[Signal]:
        with self._opened() as (format_name, _, stored):
            whole = with_first_block_kept(stored, self.context.chunk_samples)
            chosen, recording = self._chosen(whole)
            fs, width = chosen.required_fs(), len(chosen.indices)
            self.record(**self._facts(format_name, recording, chosen))
            self.set_start_time(recording.start_time)
            if self.context.main_source in (None, self.id):
                self.context.subject = self.context.subject.completed_by(recording.subject)
                self.context.annotations = recording.annotations
                self.context.events_zero_s = recording.details.get("events_zero_s", 0.0)
            if self.settings.path is None:
                self.context.journal.input.update(format=format_name)
            count = 0
            for block in whole.read(chosen.indices, self.context.chunk_samples(width)):
                if len(block):
                    count += len(block)
                    with np.errstate(over="ignore"):
                        chunk = self.signal(
                            chosen.scaled(block), fs, chosen.names, chosen.unit, chosen.further
                        )
                    yield chunk
        if not count:
            raise InputError("the file holds no samples. Export it again.")

    def describe(self) -> Mapping[str, Any]:
        with self._opened() as (format_name, file, recording):
            return self._description(format_name, file, recording)

    def _description(self, format_name: str, file: Path | None, whole: Recording) -> dict[str, Any]:
        signals = {
            f"{index} {each.name}": (f"{each.fs:.7g} Hz, " if each.fs else "") + each.unit
            for index, each in enumerate(whole.channels)
        }
        try:
            chosen, recording = self._chosen(whole)
        except InputError as error:
            if self.settings.channel != "auto":
                raise
            self.warn(str(error))
            return {"format": format_name, "signals": signals, **marker_facts(whole.annotations)}
        duration_s = recording.duration_s
        if chosen.fs is None:
            self.warn("the file states no sampling rate. Give it with --fs, in Hz.")
        elif duration_s is None and file and file.stat().st_size <= _MOST_COUNTED_BYTES:
            blocks = whole.read(chosen.indices[:1], self.context.chunk_samples())
            duration_s = sum(map(len, blocks)) / chosen.fs
        facts = self._facts(format_name, recording, chosen)
        if recording.start_time and self.settings.start_time == "auto":
            facts["start_time"] = recording.start_time.isoformat()
        markers = marker_facts(recording.annotations)
        return {**facts, "duration_s": duration_s, "signals": signals, **markers}

    @contextlib.contextmanager
    def _opened(self) -> Iterator[tuple[str, Path | None, Recording]]:
        options = ReadOptions(self.warn, dict(self.settings))
        if self.context.input_object is not None and self.settings.path is None:
            from flowecg_io.files.formats.mne_files import open_object

            yield "MNE Raw", None, open_object(self.context.input_object, options)
            return
        path = input_path(self.settings.path or self.context.input)
        with file_errors(), opened(path, self.context.formats, options) as (found, file):
            recording = found.open(file, options)
            if file != path:
                recording = replace(recording, details={"member": file.name, **recording.details})
            yield found.name, file, recording

    def _chosen(self, whole: Recording) -> tuple[Selection, Recording]:
        """The channels, and their stream with its times as they are at the rate that is used."""
        chosen = select(
            whole.channels, self.settings, self.warn, whole, every_lead=self.wants_every_lead
        )
        stream, own = stream_of(whole, chosen.indices)
        stream = replace(stream, details={**whole.details, **stream.details})
        return chosen, at_rate(stream, stream.channels[own[0]].fs, chosen.fs)

    def _facts(self, format_name: str, recording: Recording, chosen: Selection) -> dict[str, Any]:
        origin = "--fs" if self.settings.fs else recording.details.get("fs_from", "header")
        return {
            "format": format_name,
            "channels": chosen.chosen_names,
            "channels_because": chosen.reason,
            "fs": chosen.fs,
            **recording.details,
            "fs_from": origin if chosen.fs else None,
            "unit": chosen.final_unit,
        }
