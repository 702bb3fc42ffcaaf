import numpy as np
import pytest

from flowecg import InputError
from flowecg.compare.scoring.beats import Reference
from flowecg.compare.scoring.labels import BXB_SYMBOLS, LabelledReference, read_labels, score_labels

FS = 100


def reference(labels, excluded=()):
    samples = FS * np.arange(1, len(labels) + 1)
    spans = np.array(excluded, np.int64).reshape(-1, 2)
    return LabelledReference(Reference(samples, spans), np.array(list(labels)))


def counts(score, label):
    part = score.of(label)
    return part.tp, part.fp, part.fn


def test_missed_and_false_beats_count_against_their_class():
    score = score_labels(reference("NVVSS"), [100, 205, 350, 400, 560], list("NVVSS"), FS)
    assert counts(score, "V") == counts(score, "S") == (1, 1, 1)
    assert counts(score + score, "N") == (2, 0, 0)


def test_fusion_and_unreadable_beats_are_not_held_against_v():
    truth = reference("FQNSV")
    as_v, as_s = (score_labels(truth, truth.beats.samples, [each] * 5, FS) for each in "VS")
    assert counts(as_v, "V") == (1, 2, 0)
    assert counts(as_s, "S") == (1, 3, 0)


def test_a_beat_without_a_readable_label_is_missed():
    assert counts(score_labels(reference("VV"), [100, 200], ["Q", ""], FS), "V") == (0, 0, 2)


def test_excluded_and_skipped_stretches_are_left_out():
    truth = reference("VVVV", excluded=[(250, 350)])
    score = score_labels(truth, [100, 200, 260, 400], list("NVVV"), FS, skip_s=1.5)
    assert counts(score, "V") == (2, 0, 0)


def test_no_beats_at_all():
    assert counts(score_labels(reference("NV"), [], [], FS), "V") == (0, 0, 1)


def test_an_unknown_label_is_named():
    with pytest.raises(InputError, match="'PVC'"):
        score_labels(reference("V"), [100], ["PVC"], FS)


def test_symbols_are_grouped_into_classes(tmp_path):
    import wfdb

    symbols = list("NLR+AaJS~VEF/fQej")
    samples = FS * np.arange(1, len(symbols) + 1)
    wfdb.wrann("made", "atr", samples, symbols, fs=FS, write_dir=str(tmp_path))
    truth = read_labels(tmp_path / "made.hea")
    assert "".join(truth.labels) == "NNNSSSSVVFPPQNN"
    assert len(truth.beats.samples) == len(truth.labels)


def test_bxb_counts_escape_beats_as_s_and_paced_ones_as_q(tmp_path):
    import wfdb

    wfdb.wrann("r", "atr", 100 * np.arange(1, 9), list("NejnA/fV"), fs=100, write_dir=str(tmp_path))
    assert "".join(read_labels(tmp_path / "r.atr", fs=100).labels) == "NNNNSPPV"
    assert (
        "".join(read_labels(tmp_path / "r.atr", fs=100, classes=BXB_SYMBOLS).labels) == "NSSSSQQV"
    )
