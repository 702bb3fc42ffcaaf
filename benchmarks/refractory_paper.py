"""The adaptive refractory period on MIT-BIH 100 to 124, beside Table 1 of its paper."""

from benchmarks.ablation import Step, scores_of
from benchmarks.support import table
from flowecg.compare.scoring.beats import BeatScore
from training.manifest import data_folder

# Record: beats, FP and FN, from Kim, Kim and Park (2013).
PAPER = {
    100: (2273, 0, 0),
    101: (1865, 4, 3),
    102: (2187, 0, 0),
    103: (2084, 0, 0),
    104: (2230, 2, 0),
    105: (2572, 32, 17),
    106: (2027, 1, 8),
    107: (2137, 1, 1),
    108: (1763, 9, 11),
    109: (2532, 0, 0),
    111: (2124, 1, 2),
    112: (2539, 0, 0),
    113: (1795, 0, 0),
    114: (1879, 0, 0),
    115: (1953, 0, 0),
    116: (2412, 3, 22),
    117: (1535, 0, 0),
    118: (2275, 0, 0),
    119: (1987, 0, 0),
    121: (1863, 0, 1),
    122: (2476, 0, 0),
    123: (1518, 0, 3),
    124: (1619, 0, 0),
}


STEPS = [Step("published steps", "qrs.refractory_published"), Step("our variant", "qrs.refractory")]


def _row(label: object, scores: list[BeatScore]) -> list[object]:
    return [label, *(f"{each.fp}, {each.fn}, {each.detection_rate:.2f}" for each in scores)]


def measure() -> str:
    by_record = {
        record: [
            BeatScore(beats - fn, fp, fn),
            *scores_of(data_folder() / "mitdb" / f"{record}.hea", STEPS),
        ]
        for record, (beats, fp, fn) in PAPER.items()
    }
    totals = [sum(column, BeatScore()) for column in zip(*by_record.values(), strict=True)]
    rows = [*(_row(*each) for each in by_record.items()), _row("all", totals)]
    return table(["record", "the paper's Table 1", *(f"`{step.use}`" for step in STEPS)], rows)
