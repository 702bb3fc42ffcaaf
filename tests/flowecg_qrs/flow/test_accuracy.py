"""The default detector against expert labels."""

import numpy as np
import pytest
import wfdb

from flowecg import Signal
from flowecg.compare.scoring.beats import BeatScore, Reference, read_reference, score_beats
from flowecg.testing import apply_node
from training.detector.records import headers, read_leads


def read_counts(header):
    return wfdb.rdrecord(str(header.with_suffix("")), physical=False, return_res=16)


def score(lead, fs, reference):
    return score_beats(reference, apply_node("qrs.flow", signal=Signal(lead, fs))["sample"], fs)


def test_mit_bih_both_signals(data):
    first = second = BeatScore()
    for header in sorted((data / "mitdb").glob("*.hea")):
        counts, reference = read_counts(header).d_signal, read_reference(header)
        first += score(counts[:, 0], 360, reference)
        second += score(counts[:, 1], 360, reference)
    assert first.beats == 109_494
    assert first.f1 >= 99.92
    assert abs(first.bias_ms) < 2
    assert first.jitter_ms < 12
    assert second.f1 >= 98.8


def test_noise_stress(data):
    scores = {
        labels.stem: score(read_counts(labels).d_signal[:, 0], 360, read_reference(labels))
        for labels in (data / "nstdb").glob("*.atr")
    }
    assert sum(scores.values(), BeatScore()).f1 >= 95.5
    assert (scores["118e18"] + scores["119e18"]).f1 >= 99.7


def test_ludb(data):
    pooled = BeatScore()
    for header in sorted((data / "ludb").glob("*.hea")):
        record = read_counts(header)
        for name in ("ii", "v5"):
            lead = record.d_signal[:, record.sig_name.index(name)]
            pooled += score(lead, 500, read_reference(header, name, 500))
    assert pooled.f1 >= 99.6


def test_pieces_of_three_seconds(data):
    pooled, length = BeatScore(), 3 * 360
    for header in sorted((data / "mitdb").glob("*.hea"))[::4]:
        lead = wfdb.rdrecord(str(header.with_suffix("")), sampto=20 * length).p_signal[:, 0]
        found = [
            start + apply_node("qrs.flow", signal=Signal(lead[start:][:length], 360))["sample"]
            for start in range(0, len(lead), length)
        ]
        labels = read_reference(header)
        reference = Reference(labels.samples[labels.samples < len(lead)], labels.excluded)
        pooled += score_beats(reference, np.concatenate(found), 360)
    assert pooled.f1 >= 98


@pytest.mark.parametrize(("database", "least_f1"), [("icu", 95), ("tele", 97.5), ("cudb", 95.5)])
def test_records_that_fitting_never_saw(data, database, least_f1):
    folder = data / database
    leads = [read_leads(path)[0] for path in headers(folder.parent, database, held_out=True)]
    scores = [score(lead.values, lead.fs, lead.reference) for lead in leads]
    assert sum(scores, BeatScore()).f1 >= least_f1
