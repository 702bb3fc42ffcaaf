"""The default detector against expert labels, on the validation part."""

import numpy as np
import pytest

from flowecg import Signal
from flowecg.compare.scoring.beats import BeatScore, Reference, score_beats
from flowecg.testing import apply_node
from training.detector.records import read_labelled


def find(lead, fs):
    return apply_node("qrs.flow", signal=Signal(lead, fs))["sample"]


def pooled(headers, leads=(0,), speed=1.0):
    scores = [
        score_beats(reference, find(signal[:, lead], speed * fs), speed * fs)
        for _, signal, fs, reference in map(read_labelled, headers)
        for lead in leads
    ]
    return sum(scores, BeatScore())


@pytest.mark.parametrize(
    ("database", "leads", "speed", "least_f1"),
    [
        ("mitdb", (0, 1), 1, 99.7),
        ("mitdb", (0,), 1.8, 99.5),
        ("svdb", (0,), 1, 99.6),
        ("svdb", (0,), 1.8, 99.5),
        ("ludb", range(12), 1, 99),
        ("nstdb", (0,), 1, 95.3),
        ("icu", (0,), 1, 98),
        ("tele", (0,), 1, 97.5),
        ("cudb", (0,), 1, 91),
    ],
)
def test_f1(headers, database, leads, speed, least_f1):
    assert pooled(headers(database, "validation"), leads, speed).f1 >= least_f1


def test_marks_lie_on_the_labels(headers):
    score = pooled(headers("mitdb", "validation"))
    assert abs(score.bias_ms) < 4
    assert score.jitter_ms < 12


def test_mild_noise_costs_little(headers):
    assert pooled(each for each in headers("nstdb", "validation") if "e18" in each.stem).f1 >= 99.7


def test_pieces_of_three_seconds(headers):
    score, length = BeatScore(), 3 * 360
    for _, signal, fs, labels in map(read_labelled, headers("mitdb", "validation")):
        starts = range(0, 60 * length, length)
        found = [start + find(signal[start : start + length, 0], fs) for start in starts]
        reference = Reference(labels.samples[labels.samples < starts.stop], labels.excluded)
        score += score_beats(reference, np.concatenate(found), fs)
    assert score.f1 >= 98
