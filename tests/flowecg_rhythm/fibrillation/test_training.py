import numpy as np
import pytest

from flowecg_rhythm.fibrillation import intervals, p_waves, waveform
from flowecg_rhythm.fibrillation.network import read_weights, window_totals

pytest.importorskip("jax")
pytest.importorskip("optax")

from training.fibrillation.__main__ import main
from training.fibrillation.fit import merged


@pytest.mark.parametrize("network", [intervals.NETWORK, waveform.NETWORK], ids=lambda n: n.name)
def test_an_ensemble_gives_the_mean_of_its_members(network):
    random = np.random.default_rng(0)
    members = [
        {name: random.uniform(-1, 1, value.shape) for name, value in network.weights.items()}
        for _ in range(3)
    ]
    features = random.normal(size=(30, len(network.weights["input"])))

    def log_odds(weights):
        totals = window_totals(network.embed(features, weights), np.arange(30), 30)
        return network.log_odds(totals, weights)

    each = [log_odds(weights) for weights in members]
    assert log_odds(merged(members)) == pytest.approx(np.mean(each, axis=0))


def test_the_trainer_writes_weights_like_the_shipped_ones(headers, tmp_path):
    for database in ("ltafdb", "svdb", "mitdb", "alivecor", "chapman", "ptbxl100", "nstdb"):
        headers(database, "training")
    for database in ("cudb", "vfdb", "icu", "tele", "alarms"):
        headers(database, "training")
    main(["--effort", "0.003", "--out", str(tmp_path)])
    for network in (intervals.NETWORK, p_waves.NETWORK, waveform.NETWORK):
        fitted = read_weights(tmp_path / "flowecg_rhythm/fibrillation/weights" / network.path.name)
        assert all(np.isfinite(each).all() for each in fitted.values())
        assert {name: each.shape for name, each in fitted.items()} == {
            name: each.shape for name, each in network.weights.items()
        }
