"""The leads of one record, read into stores in the background."""

import contextlib
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flowecg.kit.errors import InputError
from flowecg.kit.payloads import Indices, Samples, Signal
from flowecg.runtime.failure import Failure
from flowecg.viewer.leads import inputs
from flowecg.viewer.leads.earlier_axis import OtherTimeAxisError
from flowecg.viewer.leads.store import SignalStore
from flowecg.viewer.server import sentence

_PEAK_REACH_S = 0.06
_BASELINE_REACH_S = 0.3
_FIRST_CHUNK_WAIT_S = 1.0
_FIRST_PICTURE_WAIT_S = 5.0


class _Lead(NamedTuple):
    name: str
    store: SignalStore
    channel: int


class Signals:
    """A signal that cannot be read leaves a message in its place."""

    def __init__(self, info: Mapping[str, Any], saved: Mapping[str, Path]) -> None:
        """`saved` are the signals in the result folder; they come before the input's leads."""
        self._info = info
        self._fs: float = info["input"]["fs"]
        self._stores: dict[str, SignalStore] = {}
        """By the id of the sink; the input's has an empty one."""
        self._withdrawn: list[SignalStore] = []
        self._problems: list[str] = []
        self._remarks: list[str] = []
        """On a signal that is shown all the same."""
        self._is_input_lost = False
        self._saved = saved
        self._first_shown = threading.Event()
        self._has_answered = False
        """The page draws the leads that it is told of before it asks again."""
        self._begun, self._closing = threading.Event(), threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def retried(self) -> "Signals":
        """A new attempt if this one has failed; the user may have put the input back."""
        if not self._problems:
            return self
        self.close()
        return Signals(self._info, self._saved)

    def close(self) -> None:
        self._closing.set()
        self._first_shown.set()
        for store in [*self._stores.values(), *self._withdrawn]:
            store.close()

    def wait_for_first_picture(self) -> None:
        """Background work calls this first, so that it does not compete with that picture."""
        self._first_shown.wait(_FIRST_PICTURE_WAIT_S)
        self._first_shown.set()

    def state(self) -> dict[str, Any]:
        self._begun.wait(_FIRST_CHUNK_WAIT_S)
        done, leads = not self._reader.is_alive(), self._leads()
        extents = {store: store.extents() for store in {lead.store for lead in leads}}
        if self._has_answered or done:
            self._first_shown.set()
        self._has_answered = bool(leads)
        analysed = self._analysed([lead.name for lead in leads])
        read_s = min((store.samples / store.fs for store in extents), default=0)
        return {
            "leads": [
                {"name": name, "unit": store.unit, "analysed": name == analysed}
                | dict(zip(("above", "below"), extents[store][:, channel], strict=True))
                for name, store, channel in leads
            ],
            "problems": [*self._problems, *self._remarks],
            "read_share": read_s * self._fs / self._info["input"]["samples"],
            "done": done,
        } | ({"input_lost": True} if self._is_input_lost else {})

    def names(self, leads: Sequence[int]) -> dict[int, str]:
        return {index: lead.name for index, lead in enumerate(self._leads()) if index in leads}

    def traces(self, leads: Sequence[int], start: int, end: int, columns: int) -> list[Any]:
        by_store: dict[SignalStore, dict[int, int]] = {}
        for index, lead in enumerate(self._leads()):
            if index in leads:
                by_store.setdefault(lead.store, {})[index] = lead.channel
        traces = []
        for store, channels in by_store.items():
            scale = self._fs / store.fs
            found = store.traces(list(channels.values()), start / scale, end / scale, columns)
            traces += [each.for_page(i, scale) for i, each in zip(channels, found, strict=True)]
        return traces

    def around(self, lead: int, samples: Indices, offsets: Samples) -> Samples:
        """For each of the ascending `samples`, a row of the lead's values at these offsets."""
        if lead >= len(leads := self._leads()):
            return np.full((len(samples), len(offsets)), np.nan)
        _, store, channel = leads[lead]
        positions = np.rint((samples[:, None] + offsets) * store.fs / self._fs).astype(np.int64)
        return store.at(channel, positions).astype(np.float64)

    def nearest_peak(self, lead: int, sample: int) -> int:
        """The largest deflection near `sample`, of either sign; `sample` if there is no signal."""
        leads = self._leads()
        if not 0 <= lead < len(leads):
            return sample
        _, store, channel = leads[lead]
        scale = self._fs / store.fs
        centre, reach = round(sample / scale), round(_BASELINE_REACH_S * store.fs)
        first = max(centre - reach, 0)
        values = store.values(channel, first, centre + reach + 1)
        positions = np.arange(first, first + len(values))
        near = (np.abs(positions - centre) <= _PEAK_REACH_S * store.fs) & np.isfinite(values)
        heights = np.abs(values[near] - np.nanmedian(values)) if near.any() else np.zeros(1)
        return round(positions[near][heights.argmax()] * scale) if heights.any() else sample

    def _leads(self) -> list[_Lead]:
        return [
            _Lead(f"{sink} {name}".strip(), store, channel)
            for sink, store in (list(self._stores.items()) if self._begun.is_set() else ())
            for channel, name in enumerate(store.channels)
        ]

    def _analysed(self, names: Sequence[str]) -> str | None:
        """The detector's lead. A pipeline that names none may save the signal that it analysed."""
        chosen = self._info.get("choices", {}).get("detect", {}).get("channel")
        saved = names[:1] if any(self._stores) else []
        return next(
            (n for n in (chosen, *saved, *self._info["input"]["channels"]) if n in names), None
        )

    def _read(self) -> None:
        streams = {sink: inputs.saved_chunks(path) for sink, path in self._saved.items()}
        if self._info["input"].get("channels"):
            streams[""] = inputs.input_chunks(self._info)
        else:
            try:
                inputs.check_input(self._info)
            except InputError as error:
                self._note(error)
        while streams and not self._closing.is_set():
            streams = {sink: each for sink, each in streams.items() if self._advance(sink, each)}
            self._begun.set()
            if streams:
                self.wait_for_first_picture()
        self._begun.set()

    def _advance(self, sink: str, chunks: Iterator[Signal]) -> bool:
        """Store one more chunk, and say whether to go on."""
        try:
            chunk = next(chunks, None)
            with _temporary_space():
                if chunk is None:
                    self._stores[sink].finish()
                elif sink in self._stores:
                    self._stores[sink].append(chunk)
                else:
                    self._stores[sink] = SignalStore(chunk)
        except OtherTimeAxisError as error:
            self._stores[sink].finish()
            self._remarks.append(sentence(error))
            return False
        except Exception as error:
            if store := self._stores.pop(sink, None):
                self._withdrawn.append(store)  # A request may be reading it.
            # A live stream is gone, as expected; the signal that the run saved takes its place.
            if sink or self._info["input"].get("path") or not self._stores:
                self._note(error)
            return False
        return chunk is not None

    def _note(self, error: Exception) -> None:
        self._problems.append(sentence(Failure.of(error).message))
        self._is_input_lost |= isinstance(error, inputs.LostInputError)


@contextlib.contextmanager
def _temporary_space() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"the signal cannot be copied to the temporary folder: {error.strerror}. "
            "Free some space, or set TMPDIR."
        ) from error
