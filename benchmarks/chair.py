"""The chair: what selection and cancelling each add, the verdicts, and the speed."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import flowecg
from benchmarks.chair_mixtures import FS, MADE, SENSORS, Mixture, mixture_sets
from benchmarks.support import best_seconds, table
from flowecg import Result, Samples, Signal
from flowecg.compare.scoring.beats import TOLERANCE_MS, BeatScore, match
from flowecg.testing import apply_node
from training.manifest import data_folder

STAGES: dict[str, dict[str, Any]] = {
    "one fixed pair": {"pair.left": ["L1"], "pair.right": ["R1"]},
    "selection alone": {
        "judge.inputs": {"signal": "select.signal", "windows": "select.windows"},
        "pause.inputs": {
            "beats": "judge.beats",
            "signal": "select.signal",
            "windows": "judge.windows",
        },
        "cleaned.inputs": "select.signal",
    },
    "selection and cancelling": {},
}


def run(
    sensors: Samples, overrides: Mapping[str, Any], pipeline: str = "chair", out: str | None = None
) -> Result:
    return flowecg.run(
        pipeline, sensors, fs=FS, unit="mV", channels=SENSORS, overrides=overrides, out=out
    )


def band_passed(lead: Samples) -> Samples:
    """`lead` through the filters of the pipeline."""
    high = apply_node("filter.highpass", signal=Signal(lead, FS))
    return apply_node("filter.lowpass", {"transition_hz": 18}, signal=high).lead()


@dataclass
class Scores:
    """Beats pooled over records; the other figures by record."""

    whole: BeatScore = field(default_factory=BeatScore)
    reliable: BeatScore = field(default_factory=BeatScore)
    reliable_share: list[float] = field(default_factory=list)
    moving_snr_db: list[float] = field(default_factory=list)
    quiet_r_mv: list[float] = field(default_factory=list)

    def add(self, mixture: Mixture, result: Result) -> None:
        windows, found, truth = result["windows"], result["beats"]["sample"], mixture.beats.samples
        is_reliable = np.repeat(windows["reliable"], windows["end"] - windows["start"])
        in_truth, in_found = match(truth, found, TOLERANCE_MS * FS / 1000)
        outcomes = found[in_found], np.delete(found, in_found), np.delete(truth, in_truth)
        self.whole += BeatScore(*map(len, outcomes))
        self.reliable += BeatScore(*(int(is_reliable[each].sum()) for each in outcomes))
        self.reliable_share.append(float(is_reliable.mean()))
        cleaned, clean = result["cleaned"].lead(), band_passed(mixture.clean)
        noise_power = np.nanmean((cleaned - clean)[mixture.moving] ** 2)
        self.moving_snr_db.append(10 * np.log10(np.mean(clean[mixture.moving] ** 2) / noise_power))
        self.quiet_r_mv.append(np.nanmean(np.abs(cleaned[truth[~mixture.moving[truth]]])))


def score(mixtures: list[Mixture], overrides: Mapping[str, Any], pipeline: str = "chair") -> Scores:
    scores = Scores()
    for mixture in mixtures:
        scores.add(mixture, run(mixture.sensors, overrides, pipeline))
    return scores


def _rows(name: str, mixtures: list[Mixture]) -> list[list[object]]:
    scores = {stage: score(mixtures, overrides) for stage, overrides in STAGES.items()}
    _, selected, cancelled = scores.values()
    change = np.abs(np.divide(cancelled.quiet_r_mv, selected.quiet_r_mv) - 1).max()
    return [
        [
            name,
            stage,
            each.whole.f1,
            f"{np.mean(each.moving_snr_db):+.1f}",
            each.reliable.f1,
            f"{np.mean(each.reliable_share):.0%}",
            f"{change:.1%}" if each is cancelled else "",
        ]
        for stage, each in scores.items()
    ]


def _speed(mixtures: list[Mixture]) -> str:
    sensors = np.vstack([mixture.sensors for mixture in mixtures])
    with tempfile.TemporaryDirectory() as folder:
        seconds = {
            "in memory": best_seconds(lambda: run(sensors, {})),
            "writing every output": best_seconds(lambda: run(sensors, {}, out=folder)),
        }
    rows = [[name, f"{len(sensors) / FS / each:,.0f}"] for name, each in seconds.items()]
    return table([f"eight sensors at {FS} Hz, HRV included", "times real time"], rows)


def measure() -> str:
    sets = mixture_sets(data_folder(), ["chair folder", *MADE])
    header = [
        "mixtures",
        "stage",
        "F1",
        "SNR while moving, dB",
        "F1 in reliable windows",
        "time reliable",
        "largest change of R in quiet spells",
    ]
    rows = [row for name, mixtures in sets.items() for row in _rows(name, mixtures)]
    return "\n\n".join([table(header, rows), _speed(sets["steady"][:3])])
