"""The role of a filter: from an ECG to a cleaner one, in the same time."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from flowecg.kit.payloads import Samples, Signal
from flowecg.kit.sliding import BRIDGE_S
from flowecg.testing.roles.base import Role
from flowecg.testing.streaming import Trial

_SEARCHED_S = 0.4
_LEAST_CORRELATION = 0.8
# The first is what moves an ST level; the second leaves room for a causal stage of a detector.
_MOST_DELAY_S, _MOST_UNCLAIMED_DELAY_S = 0.004, 0.02
_GAINS = (0.5, 1.5)
_RECOVERY_S = 2.0


class Filter(Role):
    signature = "(self, signal: Signal) -> Signal, or derive from SlidingFilter"
    inputs: ClassVar[Mapping[str, type]] = {"signal": Signal}
    outputs = (Signal,)

    def recognises(self, trial: Trial) -> bool:
        if [type(each) for each in (*trial.inputs.values(), *trial.outputs.values())] != [
            Signal
        ] * 2:
            return False
        return _form(trial.given(Signal)) == _form(trial.output(Signal))

    def check_result(self, trial: Trial) -> None:
        if not self.is_claimed:
            return
        signal, result = trial.given(Signal), trial.output(Signal)
        assert _form(result) == _form(signal), (
            f"it turns {signal} into {result}. Keep the length, rate, channels and unit, "
            "as `signal.with_data` does"
        )
        is_gap, is_lost = np.isnan(signal.data[:, 0]), np.isnan(result.data).any(axis=1)
        is_long_gap = _nearby(~is_gap, BRIDGE_S * signal.fs) == 0
        assert np.isnan(result.data[is_long_gap]).all(), (
            "it fills a gap, which would pass for a standstill. Give NaN where the input is NaN"
        )
        is_settled = _nearby(np.pad(is_gap, 1, constant_values=True), _RECOVERY_S * signal.fs) == 0
        assert not is_lost[is_settled[1:-1]].any(), (
            f"it gives NaN more than {_RECOVERY_S:g} s from any gap. Keep NaN out of its state"
        )

    def check_plain(self, trial: Trial) -> None:
        signal = trial.given(Signal)
        before, after = (np.nan_to_num(each.lead()) for each in (signal, trial.output(Signal)))
        delay, correlation, gain = _best_match(before, after, round(_SEARCHED_S * signal.fs))
        most_s = _MOST_DELAY_S if self.is_claimed else _MOST_UNCLAIMED_DELAY_S
        assert correlation < _LEAST_CORRELATION or abs(delay) <= most_s * signal.fs, (
            f"it delays the ECG by {1000 * delay / signal.fs:.0f} ms. Hold samples back and give "
            "`with_data(data, start=...)`, or derive from SlidingFilter"
        )
        if self.is_claimed:
            assert correlation >= _LEAST_CORRELATION and _GAINS[0] < gain < _GAINS[1], (
                f"its output is not the ECG: the correlation is {correlation:.2f}, and the gain "
                f"{gain:.2f}. Waves are measured on it, so keep their sign and size"
            )


def _form(signal: Signal) -> tuple[object, ...]:
    return len(signal), signal.fs, signal.channels, signal.unit


def _nearby(mask: np.ndarray, reach: float) -> np.ndarray:
    """For each sample, how many within `reach` samples of it are set."""
    totals, at = np.append(0, np.cumsum(mask)), np.arange(len(mask))
    after, before = (totals.take(at + step, mode="clip") for step in (int(reach) + 1, -int(reach)))
    return np.asarray(after - before)


def _best_match(before: Samples, after: Samples, reach: int) -> tuple[int, float, float]:
    """The delay in samples at which two leads are most alike, their correlation, and the gain."""
    before, after = before - before.mean(), after - after.mean()
    products = np.correlate(np.pad(after, reach), before, "valid")
    best, energy = int(products.argmax()), before @ before
    if not (scale := np.sqrt(energy * (after @ after))):
        return 0, 0.0, 0.0
    return best - reach, products[best] / scale, products[best] / energy
