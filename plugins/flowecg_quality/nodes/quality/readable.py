"""The node `quality.readable`."""

import numpy as np

from flowecg import Column, Node, NodeSettings, Quality, Signal, WindowBatch, Windower, choose_leads
from flowecg_quality.readability import LOWEST_FS_HZ, LeadReader
from flowecg_quality.seconds import AFTER_S, BEFORE_S
from flowecg_quality.verdict import GAP, REASONS, USABLE


class ReadableSeconds(Quality):
    column_names = ("start", "end", "usable", "reason", "noise", "unread_leads")
    __slots__ = ()


class Readable(Node, name="quality.readable"):
    """For each second, whether the ECG can be read in any lead, whatever its rhythm.

    The reasons why not are gap, flat, clipped, noise and excluded. `noise` is the probability of
    heavy noise in the best lead, and `unread_leads` names the leads that cannot be read.
    """

    class Settings(NodeSettings):
        channel: str | int = "auto"
        """The leads to judge, as given to the detector."""

    lookahead_s = 1 + AFTER_S
    gather_s = 2.0

    def input_needed_s(self, port: str, output: str, until_s: float) -> float:
        return Windower.end_s(until_s, 1.0) + AFTER_S

    def start(self, signal: Signal) -> None:
        judges_noise = self.context.is_human and signal.fs >= LOWEST_FS_HZ
        chosen = choose_leads(self, signal.channels, self.settings.channel)
        self._readers = {lead: LeadReader(judges_noise) for lead in chosen}
        self._windows = Windower(signal.fs, 1.0, before_s=BEFORE_S, after_s=AFTER_S)
        self._edits = self.context.edits_at(signal.fs)
        self._judged = self._unread_samples = 0

    def process(self, signal: Signal) -> ReadableSeconds:
        self._windows.add(signal)
        if self._windows.ready:
            columns = self._judge(self._windows.take_all())
        else:
            kinds = (np.int64, np.int64, bool, REASONS.dtype, np.float64, str)
            columns = tuple(np.empty(0, kind) for kind in kinds)
        if signal.last:
            self.summarise(
                read_share=1 - self._unread_samples / signal.end if signal.end else 0.0,
                unread_s=self._unread_samples / signal.fs,
            )
        named = dict(zip(ReadableSeconds.column_names, columns, strict=True))
        return ReadableSeconds(named, fs=signal.fs, until=self._windows.until)

    def _judge(self, batch: WindowBatch) -> tuple[Column, ...]:
        (signal,), starts, ends = batch.chunks, batch.starts, batch.ends
        judged = [
            reader.judge(signal, lead, self._judged, len(starts))
            for lead, reader in self._readers.items()
        ]
        self._judged += len(starts)
        verdicts, noise = (np.array(each) for each in zip(*judged, strict=True))
        if self._edits.rows:
            seconds, starts, ends = self._edits.split(starts, ends)
            verdicts, noise = verdicts[:, seconds], noise[:, seconds]
            is_declared = self._edits.covers("usable", starts) & (verdicts != GAP)
            verdicts[is_declared], noise[is_declared] = USABLE, 0
        reasons, is_unread = REASONS.take(verdicts.min(axis=0)), verdicts != USABLE
        if self._edits.rows:
            is_excluded = self._edits.excludes(starts, ends - 1)
            reasons = np.where(is_excluded, Quality.EXCLUDED, reasons)
            is_unread |= is_excluded
        usable = ~is_unread.all(axis=0)
        self._unread_samples += int((ends - starts) @ ~usable)
        names = np.array(signal.channels)[list(self._readers)]
        unread_leads = np.full(len(starts), "", object)
        for second in np.flatnonzero(is_unread.any(axis=0)):
            unread_leads[second] = ",".join(names[is_unread[:, second]])
        return starts, ends, usable, reasons, noise.min(axis=0).round(2), unread_leads.astype(str)
