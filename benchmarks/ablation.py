"""What the tables of the designs share: rows that add one change at a time, scored on beats."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import wfdb

from benchmarks.support import table
from flowecg import Signal
from flowecg.compare.scoring.beats import BeatScore, read_reference, score_beats
from flowecg.testing import apply_node
from training.manifest import data_folder, headers

Settings = Mapping[str, Any]
CHOSEN_ON, OTHERS, SVDB = "MIT-BIH 100-124", "MIT-BIH 200-234", "SVDB"


class Step(NamedTuple):
    label: str
    use: str
    settings: Settings = MappingProxyType({})


def additions(label: str, use: str, switches: Mapping[str, Settings]) -> list[Step]:
    """`use` with all `switches` off, and then with one more on in each step, up to its defaults.

    `switches` maps each of our additions to the settings that turn it off.
    """
    labels = [label, *(f"+ {name}" for name in switches)]
    labels[-1] += f": **the default `{use}`**"
    off = list(switches.values())
    return [
        Step(each, use, {key: value for rest in off[index:] for key, value in rest.items()})
        for index, each in enumerate(labels)
    ]


def scores_of(header: Path, steps: Sequence[Step]) -> list[BeatScore]:
    """Each step's score on lead MLII, which the designs use, or else on the first signal."""
    names = wfdb.rdheader(str(header.with_suffix(""))).sig_name
    channel = names.index("MLII") if "MLII" in names else 0
    record = wfdb.rdrecord(str(header.with_suffix("")), channels=[channel])
    signal, reference = Signal(record.p_signal, record.fs, unit="mV"), read_reference(header)
    outputs = (apply_node(step.use, step.settings, signal=signal) for step in steps)
    beats = (each["beats"] if isinstance(each, dict) else each for each in outputs)
    return [score_beats(reference, each["sample"], record.fs) for each in beats]


def detector_table(steps: Sequence[Step]) -> str:
    groups = {header: CHOSEN_ON if header.stem < "200" else OTHERS for header in headers("mitdb")}
    if (data_folder() / "svdb").is_dir():
        groups |= dict.fromkeys(headers("svdb"), SVDB)
    pooled: dict[tuple[int, str], BeatScore] = defaultdict(BeatScore)
    for header, group in groups.items():
        for index, score in enumerate(scores_of(header, steps)):
            pooled[index, group] += score
    columns = list(dict.fromkeys(groups.values()))
    rows = []
    for index, step in enumerate(steps):
        mitdb = pooled[index, CHOSEN_ON] + pooled[index, OTHERS]
        f1 = [pooled[index, group].f1 for group in columns]
        rate = pooled[index, CHOSEN_ON].detection_rate
        rows.append([step.label, rate, *f1, mitdb.f1, f"{mitdb.jitter_ms:.1f}"])
    f1_names = [f"F1, {group}" for group in (*columns, "all MIT-BIH")]
    return table(["detector", "detection rate, 100-124", *f1_names, "SD of the mark, ms"], rows)
