import importlib

import numpy as np
import pytest

from flowecg import Perceptron
from flowecg_rhythm.beats import classifier
from flowecg_rhythm.runs import context

pytest.importorskip("jax")


@pytest.mark.parametrize(("name", "model"), [("beat_labels", classifier), ("runs", context)])
def test_a_tiny_fit_gives_weights_like_the_shipped_ones(
    headers, tmp_path, monkeypatch, name, model
):
    for database in ("mitdb", "svdb", "healthy", "nstdb", "vfdb", "cudb", "alarms"):
        headers(database, "training")
    monkeypatch.setattr("sys.argv", [name, "--effort", "0.02", "--out", str(tmp_path)])
    importlib.import_module(f"training.{name}.__main__").main()
    (path,) = tmp_path.rglob("*.npz")
    assert model.WEIGHTS_PATH.match(str(path.relative_to(tmp_path)))
    fitted, shipped = (Perceptron.load(each).layers for each in (path, model.WEIGHTS_PATH))
    assert [weights.shape for weights, _ in fitted] == [weights.shape for weights, _ in shipped]
    assert all(np.isfinite(weights).all() and weights.any() for weights, _ in fitted)
