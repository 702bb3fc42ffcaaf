"""Fits all four networks and writes their weights. About 15 minutes on one core, in about 8 GB."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from flowecg import Perceptron
from flowecg_qrs.flow.network import WEIGHTS, Networks
from flowecg_quality import verdict
from training.detector.augment import draw_strip
from training.detector.detector import fit_decision, fit_screen, fit_waveform, scan, weigh_all
from training.detector.quality import fit_quality
from training.detector.records import DATABASES, Lead, headers, read_leads, read_noises
from training.signals.strips import Strip

STRIPS = {"detector": 50_000, "quality": 20_000}
STEPS = {"screen": 40_000, "waveform": 80_000, "decision": 25_000, "quality": 15_000}


def train(
    leads: dict[str, list[Lead]], noises: list[np.ndarray], effort: float, seed: int
) -> tuple[Networks, Perceptron]:
    """The detector's networks, and that of the quality windows."""
    rng = np.random.default_rng(seed)
    steps = {name: int(effort * count) for name, count in STEPS.items()}

    def strips(purpose: str) -> Iterator[Strip]:
        return (draw_strip(rng, leads, noises) for _ in range(int(effort * STRIPS[purpose])))

    scanned = [scan(strip) for strip in strips("detector")]
    screen = fit_screen(scanned, steps["screen"], seed)
    waveform = fit_waveform(scanned, screen, steps["waveform"], seed)
    decision = fit_decision(weigh_all(scanned, screen, waveform), steps["decision"], seed)
    networks = Networks(screen, waveform, decision)
    return networks, fit_quality(strips("quality"), networks, rng, steps["quality"], seed)


def save(path: Path, networks: dict[str, Perceptron]) -> None:
    arrays = {
        f"{name}.{field}{number}": array.astype(np.float16)
        for name, network in networks.items()
        for number, layer in enumerate(network.layers, 1)
        for field, array in zip(("weights", "bias"), layer, strict=True)
    }
    np.savez_compressed(path, allow_pickle=False, **arrays)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.detector", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="scales the strips and steps")
    options = parser.parse_args()
    if not os.environ.get("FLOWECG_DATA"):
        parser.error("set FLOWECG_DATA to the folder of records; docs/benchmarks.md says how")
    data = Path(os.environ["FLOWECG_DATA"])
    leads = {
        name: [each for path in headers(data, name, held_out=False) for each in read_leads(path)]
        for name in DATABASES
    }
    networks, quality = train(leads, read_noises(data), options.effort, options.seed)
    save(WEIGHTS, networks._asdict())
    save(verdict.WEIGHTS, {"quality": quality})


if __name__ == "__main__":
    main()
