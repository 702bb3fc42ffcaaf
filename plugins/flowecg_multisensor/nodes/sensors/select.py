"""The best channel of each window."""

import math
import statistics
from typing import NamedTuple

import numpy as np
from pydantic import Field

from flowecg import (
    Feedback,
    InputError,
    Node,
    NodeRef,
    NodeSettings,
    Signal,
    SignalBuffer,
    Spans,
    Table,
)
from flowecg_multisensor.channel_beats import BATCH_S, ChannelBeats
from flowecg_multisensor.crossfade import CrossFade
from flowecg_multisensor.quality_index import (
    OUTER_S,
    BeatList,
    agreement,
    mean_rr,
    qi_a,
    shape_scores,
)
from flowecg_multisensor.schedule import (
    LONGEST_WINDOW_S,
    SHORTEST_WINDOW_S,
    Row,
    Schedule,
    ScheduledWindow,
    advance,
)
from flowecg_multisensor.writers import RowWriter, SignalWriter, schema_of

_COLUMNS = {"channel": str, "qi": float, "qi_a": np.int64, "agreeing": np.int64}
_NO_CHANNEL = {"channel": "", "qi": math.nan, "qi_a": 0, "agreeing": 0}
_SAME_BEAT_S = 0.05
_QI_DECIMALS = 6  # Rounding error must not decide between channels that are equally good.


class Selected(NamedTuple):
    signal: Signal
    windows: Spans
    peaks: Table


class Select(Node, name="sensors.select"):
    """Picks the channel with the highest quality index in each window, from any ECG leads.

    `candidates` limits the choice to the channels that its rows name. With no `good` RR fed
    back, the median RR of the channels stands in for it. `peaks` are those that each window's
    channel was scored on; for beats, run a detector on `signal`.
    """

    class Settings(NodeSettings):
        detector: NodeRef = NodeRef(use="qrs.flow")
        """The detector that runs on every channel."""
        window_s: float | None = Field(5.0, ge=SHORTEST_WINDOW_S, le=LONGEST_WINDOW_S)
        """Time for which one choice holds. Set it to null when `candidates` give the windows."""
        tolerance: float = Field(0.2, gt=0, le=1)
        """The share by which count and mean RR may differ from the good ones, for QI_A."""
        spare_beats: int = Field(1, ge=0)
        """The count may always differ by so many, since a window's edges fall anywhere. The patent
        has 0."""
        fade_ms: float = Field(500.0, ge=0, le=1000)
        """A step at a change of sensors becomes an offset that fades in this time. The patent
        leaves the step (0)."""

    @property
    def lookahead_s(self) -> float:
        beats_s = self.settings.detector.lookahead_s + BATCH_S
        return (self.settings.window_s or 0.0) + max(beats_s, OUTER_S)

    def start(self, signal: Signal, good: Feedback, candidates: Spans | None = None) -> None:
        self._beats = ChannelBeats(self.settings.detector, self, signal)
        if candidates is not None:
            candidates.require("channel")
        self._schedule = Schedule(signal.fs, candidates, self.settings.window_s)
        self._buffer = SignalBuffer(signal)
        self._margin = math.ceil(OUTER_S * signal.fs)
        self._peaks: list[int] = []
        self._fade = CrossFade(self.settings.fade_ms, signal.fs, 1)
        self._signal = SignalWriter(signal, ["ECG"])
        self._rows = RowWriter({**schema_of(candidates), **_COLUMNS}, signal.fs)

    def process(self, signal: Signal, good: Feedback, candidates: Spans | None = None) -> Selected:
        self._buffer.add(signal)
        self._beats.add(signal)
        self._schedule.add(signal, candidates)
        while self._is_ready() and (state := good.take()) is not None:
            self._select(self._schedule.take(), state.get("rr_ms", math.nan) * signal.fs / 1000)
        until, samples, self._peaks = self._schedule.until, np.array(self._peaks, np.int64), []
        peaks = Table({"sample": samples}, fs=signal.fs, until=until)
        return Selected(self._signal.flush(), self._rows.flush(until), peaks)

    def close(self) -> None:
        self._beats.close()

    def _is_ready(self) -> bool:
        schedule = self._schedule
        has_signal = schedule.is_ready(self._buffer, after=self._margin)
        return has_signal and schedule.next_end <= self._beats.until

    def _select(self, scheduled: ScheduledWindow, good_rr: float) -> None:
        around = advance(self._buffer, scheduled.start - self._margin, scheduled.end + self._margin)
        beats = self._beats.take_before(scheduled.end)
        offered = self._offered(scheduled, around)
        length = scheduled.end - scheduled.start
        if offered:
            best, scores = self._best(around, {i: beats[i] for i in offered}, length, good_rr)
            self._peaks += beats[best]
            row = {**offered[best], **scores}
            chosen = around.between(scheduled.start - 1, scheduled.end).data[:, best, None]
        else:
            row = {**(scheduled.rows[0] if scheduled.rows else {}), **_NO_CHANNEL}
            chosen = np.full((length, 1), np.nan)
        self._rows.add(scheduled, row)
        self._signal.add(self._fade.join(chosen, length))

    @staticmethod
    def _offered(scheduled: ScheduledWindow, around: Signal) -> dict[int, Row]:
        """The row of each channel to choose from: of the candidates, those with fewest gaps."""
        names = around.channels
        if unknown := {row["channel"] for row in scheduled.rows} - {*names, ""}:
            raise InputError(
                f"the candidate {min(unknown)!r} is not a channel of its signal. "
                "Wire both from the same sensors.pair."
            )
        rows = {names.index(row["channel"]): row for row in scheduled.rows if row["channel"]}
        rows = (
            rows
            if scheduled.rows
            else {index: {"channel": name} for index, name in enumerate(names)}
        )
        window = around.between(scheduled.start, scheduled.end)
        if not window.has_gaps:
            return rows
        counts = np.isfinite(window.data).sum(axis=0)
        most = counts[list(rows)].max(initial=1)
        return {index: row for index, row in rows.items() if counts[index] == most}

    def _best(
        self, around: Signal, beats: dict[int, BeatList], length: int, good_rr: float
    ) -> tuple[int, Row]:
        if math.isnan(good_rr):
            intervals = [mean_rr(each) for each in beats.values() if len(each) > 1]
            good_rr = statistics.median_low(intervals or [math.nan])
        limits = self.settings.tolerance, self.settings.spare_beats
        rhythms = [qi_a(each, length, good_rr, *limits) for each in beats.values()]
        qi = (shape_scores(around, beats) + rhythms).round(_QI_DECIMALS)
        place = int(qi.argmax())
        best = list(beats)[place]
        agreeing = agreement(beats, len(beats[best]), _SAME_BEAT_S * around.fs)
        return best, {"qi": qi[place], "qi_a": rhythms[place], "agreeing": agreeing}
