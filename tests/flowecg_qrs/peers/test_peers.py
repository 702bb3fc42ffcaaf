import sys

import numpy as np
import pytest

from flowecg import InputError, PipelineError, Signal
from flowecg.testing import apply_node, synthetic_ecg
from tests.shipped import node_classes

SIGNAL, TRUTH = synthetic_ecg(20, 250)
CALLS = {
    "qrs.neurokit2": lambda nk, lead: nk.ecg_peaks(nk.ecg_clean(lead, 250), 250)[1]["ECG_R_Peaks"],
    "qrs.sleepecg": lambda sleepecg, lead: sleepecg.detect_heartbeats(lead, 250),
    "qrs.xqrs": lambda processing, lead: processing.xqrs_detect(lead, 250, verbose=False),
}


@pytest.fixture(
    params=node_classes("qrs.neurokit2", "qrs.sleepecg", "qrs.xqrs"), ids=lambda node: node.name
)
def peer(request):
    return request.param.name, pytest.importorskip(request.param.module)


def test_node_gives_the_library_s_own_beats(peer):
    name, library = peer
    found = apply_node(name, signal=SIGNAL, chunk=999)["sample"]
    np.testing.assert_array_equal(found, CALLS[name](library, SIGNAL.lead().copy()))
    assert len(found) == len(TRUTH)


def test_gap_costs_no_beat_and_breaks_one_interval(peer):
    lead = SIGNAL.lead().copy()
    lead[TRUTH["sample"][9] + 100] = np.nan
    found = apply_node(peer[0], signal=SIGNAL.with_data(lead))
    np.testing.assert_allclose(found["sample"], TRUTH["sample"], atol=2)
    assert np.flatnonzero(np.isnan(found["rr_ms"])).tolist() == [0, 10]


def test_too_short_a_signal_is_reported(peer):
    warnings = []
    assert not len(apply_node(peer[0], warnings=warnings, signal=SIGNAL.between(0, 250)))
    assert "needs 2 s" in warnings[0]


def test_rate_that_the_library_refuses_names_the_mend():
    with pytest.raises(InputError, match=r"filter\.resample"):
        apply_node("qrs.xqrs", signal=Signal(SIGNAL.data, 30))


def test_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sleepecg", None)
    with pytest.raises(PipelineError, match=r"flowecg\[peers\]"):
        apply_node("qrs.sleepecg", signal=SIGNAL)
