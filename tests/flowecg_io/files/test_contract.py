import numpy as np
import pytest

from flowecg.spec.registry import installed
from flowecg.testing import apply_node, check_node, synthetic_ecg
from tests.shipped import node_classes

CONTENT = {
    "source.file": ["time,ecg", *(f"{n / 250},{n % 7}" for n in [*range(300), *range(400, 700)])],
    "source.beats": ["time_s,label", *(f"{n * 0.8:.1f},{'NV'[n % 2]}" for n in range(5000))],
    "source.rr": [str(800 + n % 7 * 10) for n in range(5000)],
}


@pytest.mark.parametrize(
    "node", node_classes("source.file", "source.rr", "source.beats"), ids=lambda node: node.name
)
def test_keeps_the_contract(node, save):
    role = "source" if node.name == "source.file" else None
    check_node(node, {"path": str(save(CONTENT[node.name]))}, role=role)


@pytest.mark.parametrize(
    ("name", "suffix"), [("WFDB", "hea"), ("EDF", "edf"), ("text", "csv"), ("NumPy", "npy")]
)
def test_a_format_keeps_the_contract(name, suffix, tmp_path):
    signal, _ = synthetic_ecg(4, 250, ("I", "II"))
    if suffix == "npy":
        np.save(tmp_path / "ecg.npy", signal.data)
    else:
        settings = {"format": "wfdb" if suffix == "hea" else suffix}
        apply_node("sink.signal", settings, signal=signal, out=tmp_path)
    (file_format,) = (each for each in installed().formats if each.name == name)
    (path,) = tmp_path.glob(f"*.{suffix}")
    check_node(file_format, files={path: None if suffix == "npy" else 250})
