"""Fits the three networks of `qrs.flow` and writes their weights. It needs about 8 GB."""

import numpy as np

from flowecg import Samples
from flowecg_qrs.flow.network import WEIGHTS, Networks
from training import command
from training.detector.augment import draw_strip
from training.detector.detector import fit_decision, fit_screen, fit_waveform, scan, weigh_all
from training.detector.records import Labelled, training_records
from training.signals.noise import read_noises

STRIPS = 50_000
STEPS = {"screen": 40_000, "waveform": 100_000, "decision": 60_000}


def train(
    records: dict[str, list[Labelled]], noises: list[Samples], effort: float, seed: int
) -> Networks:
    rng = np.random.default_rng(seed)
    steps = {name: int(effort * count) for name, count in STEPS.items()}
    scanned = [scan(draw_strip(rng, records, noises)) for _ in range(int(effort * STRIPS))]
    screen = fit_screen(scanned, steps["screen"], rng)
    waveform = fit_waveform(scanned, screen, steps["waveform"], rng)
    decision = fit_decision(weigh_all(scanned, screen, waveform), steps["decision"], rng)
    return Networks(screen, waveform, decision)


def main() -> None:
    options = command.parser("detector", __doc__).parse_args()
    networks = train(training_records(), read_noises(), options.effort, options.seed)
    arrays = {}
    for name, network in networks._asdict().items():
        arrays |= command.arrays_of(network, f"{name}.")
    command.save(options.out, WEIGHTS, arrays)


if __name__ == "__main__":
    main()
