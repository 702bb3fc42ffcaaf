import numpy as np
import pytest

from flowecg import STANDARD_LEADS
from flowecg.testing import apply_node, check_node, synthetic_ecg


def spiked(signal, beats):
    data, at = signal.data.copy(), beats["sample"][1:-1] - round(0.07 * signal.fs)
    data[at] += 1.5
    return signal.with_data(data), at


@pytest.mark.parametrize("fs", [250, 500, 1000])
def test_spikes_are_listed_and_bridged_and_nothing_else_is_touched(fs):
    signal, beats = synthetic_ecg(8, fs, STANDARD_LEADS)
    paced, at = spiked(signal, beats)
    found = apply_node("filter.pacing_spikes", signal=paced)
    assert found["spikes"]["sample"].tolist() == at.tolist()
    assert np.abs(found["signal"].data - signal.data).max() < 0.1
    assert np.array_equal(
        apply_node("filter.pacing_spikes", signal=signal)["signal"].data, signal.data
    )


def test_contract_with_spikes():
    def inputs(signal, beats):
        return {"signal": spiked(signal, beats)[0]}

    check_node(
        "filter.pacing_spikes",
        inputs=inputs,
        channels=("I", "II", "V1"),
        rates_hz=(500.0,),
        duration_s=6.0,
    )
