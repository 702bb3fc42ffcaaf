"""The role of a delineator: the onsets, peaks and ends of the waves of each beat."""

import contextlib
import math
import warnings
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from flowecg.kit.leads import GLOBAL_CHANNEL
from flowecg.kit.payloads import Beats, Events, Signal, Table, marked_last
from flowecg.kit.ports import Ports
from flowecg.runtime.runner import Runner
from flowecg.testing.driving import case, quiet_context
from flowecg.testing.roles.base import Role
from flowecg.testing.samples import MARKS_S, beats_on
from flowecg.testing.streaming import Trial

_FARTHEST_S = 2.0
_LEAST_MARKED = 0.8
_TEMPLATE_S = (0.3, 0.5)
_SPARE_SAMPLES = 8
# Waves may overlap, as P does the T before it, so only their peaks have an order among them.
_ORDERS = (
    ("p_on", "p_peak", "p_off"),
    ("t_on", "t_peak", "t_off"),
    ("p_peak", "qrs_on", "qrs_off", "t_peak"),
    ("p_on", "qrs_on", "qrs_off", "t_off"),
)


class Delineator(Role):
    signature = "(self, signal: Signal, beats: Beats) -> Table"
    inputs: ClassVar[Mapping[str, type]] = {"beats": Beats, "signal": Signal}
    outputs = (Table,)

    def check_ports(self, ports: Ports) -> None:
        super().check_ports(ports)
        assert "signal" in ports.inputs and issubclass(next(iter(ports.outputs.values())), Table), (
            f"it needs the input 'signal', and the marks as its first output: {self.signature}"
        )

    def recognises(self, trial: Trial) -> bool:
        waves = trial.output(Table)
        if waves is None or trial.given(Signal) is None or trial.given(Beats) is None:
            return False
        return 2 * len(MARKS_S.keys() & waves.keys()) > len(MARKS_S)

    def check_result(self, trial: Trial) -> None:
        waves, signal = trial.output(Table), trial.given(Signal)
        missing = [name for name in ("sample", "channel", *MARKS_S) if name not in waves]
        if missing:
            problem = (
                f"its table lacks the columns {', '.join(missing)}. Give NaN for a mark that it "
                "does not find"
            )
            assert not self.is_claimed, problem
            # Such a table is sound by itself, and passed in release 0.2.0.
            warnings.warn(f"it cannot serve as a delineator: {problem}", stacklevel=1)
            return
        for name in MARKS_S:
            assert not (np.abs(waves[name] - waves["sample"]) > _FARTHEST_S * waves.fs).any(), (
                f"a `{name}` lies more than {_FARTHEST_S:g} s from its beat. Give sample indices "
                "counted from the start of the stream, and NaN for an absent mark"
            )
        for names in _ORDERS:
            marks = np.column_stack([waves[name] for name in names])
            assert not (marks < np.fmax.accumulate(marks, axis=1)).any(), (
                f"its marks are out of order. Keep {' <= '.join(names)}, or give NaN"
            )
        if self.is_claimed:
            assert np.isin(waves["sample"], trial.given(Beats)["sample"]).all(), (
                "a row's `sample` is not that of a beat. Copy it from the beats, unchanged"
            )
            assert waves.marks >= MARKS_S.keys(), (
                "its marks would not be converted between rates. Name them in Table(..., marks=)"
            )
            _check_rows(waves, signal)

    def check_plain(self, trial: Trial) -> None:
        if self.is_claimed:
            _check_marked(trial.output(Table), len(trial.beats))

    def check_use(self, signal: Signal, beats: Beats) -> None:
        if not self.is_claimed:
            return
        with case("a template, which is a lone beat of unknown unit, followed by a gap"):
            _check_marked(self._delineate_template(signal, int(beats["sample"][1])), 1)

    def _delineate_template(self, signal: Signal, peak: int) -> Events:
        """The marks that have come by the time that the look-ahead has passed."""
        fs, lookahead_s = signal.fs, self.node.plan.lookahead_s
        before, after = (round(each * fs) for each in _TEMPLATE_S)
        last = not math.isfinite(lookahead_s)
        gap = 0 if last else math.ceil(lookahead_s * fs) + _SPARE_SAMPLES
        lead = np.append(signal.lead()[peak - before : peak + after], np.full(gap, np.nan))
        template = Signal(lead, fs, channels=signal.channels[:1], last=last)
        beats = marked_last(beats_on(template, np.array([before])), last)
        with contextlib.closing(Runner(self.node.plan, quiet_context())) as runner:
            waves: Events = runner.push(signal=template, beats=beats)
        return waves


def _check_rows(waves: Events, signal: Signal) -> None:
    samples = np.unique(waves["sample"])
    channels = list(dict.fromkeys(waves["channel"].tolist()))
    assert not len(waves) or (
        set(channels) - {GLOBAL_CHANNEL} == set(signal.channels)
        and np.array_equal(waves["sample"], samples.repeat(len(channels)))
        and np.array_equal(waves["channel"], np.tile(channels, len(samples)))
    ), (
        f"each beat needs a row for each of the leads {', '.join(signal.channels)}, always in the "
        "same order. Give NaN marks for a lead that it cannot read"
    )


def _check_marked(waves: Events, beat_count: int) -> None:
    marked = len(np.unique(waves["sample"][waves["qrs_on"] < waves["qrs_off"]]))
    assert marked >= _LEAST_MARKED * beat_count, (
        f"it marks the QRS of {marked} beats in {beat_count}. Mark each beat from the signal that "
        "there is around it, within lookahead_s"
    )
