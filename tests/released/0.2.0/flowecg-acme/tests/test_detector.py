import numpy as np
from flowecg.testing import apply_node, check_node, synthetic_ecg

from flowecg_acme import AcmeDetector


def test_keeps_the_contract():
    check_node(AcmeDetector)


def test_finds_every_beat():
    signal, truth = synthetic_ecg(duration_s=60, fs=360)
    beats = apply_node(AcmeDetector, signal=signal)
    np.testing.assert_allclose(beats["time_s"], truth["time_s"], atol=0.05)
