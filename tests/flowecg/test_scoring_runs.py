import re
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowecg import Episodes
from flowecg.compare.scoring.runs import (
    LENGTHS,
    RunScore,
    runs_in_findings,
    runs_in_labels,
    score_runs,
)


def runs(labels, origin="V", fibrillation_s=(), shift_s=0.0):
    return runs_in_labels(
        np.arange(len(labels)) / 2 + shift_s, list(labels), origin, fibrillation_s
    )


def counted(own, other, fewest, most):
    spans = [each.span() for each in re.finditer("[VF]+", own)]
    spans = [(start, end) for start, end in spans if fewest <= min(end - start, 6) <= most]
    return len(spans), sum(bool(re.search("[VF]" * fewest, other[slice(*each)])) for each in spans)


@settings(max_examples=60)
@given(st.lists(st.tuples(*[st.sampled_from("VVVVFNSQ")] * 2), max_size=40))
def test_agrees_with_regular_expressions(pairs):
    truth, said = ("".join(pair[side] for pair in pairs) for side in (0, 1))
    for name, score in score_runs(runs(truth), runs(said)).items():
        limits = LENGTHS[name]
        assert astuple(score) == (*counted(truth, said, *limits), *counted(said, truth, *limits))


def test_a_split_long_run_is_missed_but_its_parts_are_right():
    scores = score_runs(runs("NVVVVVVN"), runs("NVVVNVVN"))
    assert scores["long run"] == RunScore(1, 0, 0, 0)
    assert scores["short run"] == scores["couplet"] == RunScore(0, 0, 1, 1)
    assert (scores["run"].se, scores["run"].ppv, scores["run"].f1) == (100, 100, 100)


@pytest.mark.parametrize(("shift_s", "found"), [(0.14, 1), (-0.14, 1), (0.16, 0), (-0.16, 0)])
def test_the_window_reaches_150_ms_beyond_the_run(shift_s, found):
    assert score_runs(runs("NSSSN", "S"), runs("NSSSN", "S", (), shift_s))["run"].found == found


def test_fibrillation_is_a_long_run_on_either_side():
    scores = score_runs(runs("N" * 12, "V", [[1, np.inf]]), runs("NNNVVNNNNNNN"))
    assert scores["long run"] == RunScore(1, 0, 0, 0) and scores["couplet"] == RunScore(0, 0, 1, 1)
    scores = score_runs(runs("NNVVVN"), runs("NNVVVN", "V", [[0.9, 2.2]]))
    assert scores["short run"] == RunScore(1, 1, 0, 0)
    assert scores["long run"] == RunScore(0, 0, 1, 0)


def test_findings_score_as_their_beats_and_the_learning_period_is_skipped():
    episodes = Episodes(100)
    episodes.add("ventricular_couplet", 50, 100, 2, "", at=0)
    episodes.add("ventricular_run", 200, 350, 4, "", at=0)
    episodes.add("supraventricular_run", 450, 550, 3, "", at=0)
    findings, labels = episodes.emit(600, True).findings, "NVVNVVVVNSSS"
    for origin in "VS":
        truth = runs(labels, origin)
        assert score_runs(truth, runs_in_findings(findings, origin)) == score_runs(truth, truth)
    late = score_runs(runs(labels), runs_in_findings(findings, "V"), skip_s=1.5)
    assert late["couplet"] == RunScore() and late["run"] + late["run"] == RunScore(2, 2, 2, 2)
