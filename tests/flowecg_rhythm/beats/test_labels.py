import numpy as np
import pytest

import flowecg
from flowecg import BeatLog, InputError, Quality, Signal, Spans
from flowecg.compare.scoring.labels import LabelScore, read_labels, score_labels
from flowecg.testing import apply_node
from flowecg_rhythm.beats.features import FeatureStream
from flowecg_rhythm.runs.sustained import SupraventricularRuns

MIXED = "NNNNNNVNNNNSNNNNVVNNNNSNNNNNVNNNNN"


def label(signal, beats, **others):
    return apply_node("rhythm.labels", signal=signal, beats=beats, **others)


def text(signal, beats, **others):
    return "".join(label(signal, beats, **others)["beats"]["label"])


@pytest.mark.parametrize("fs", [100.0, 256.0, 2000.0])
def test_thirty_seconds_at_any_rate(ecg, fs):
    assert text(*ecg(MIXED, fs=fs)) == MIXED


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-3, 0), (4000, 2**23)])
def test_unit_polarity_and_offset_do_not_matter(ecg, gain, offset):
    signal, beats = ecg(MIXED)
    plain = label(signal, beats)["beats"]
    other = label(signal.with_data(gain * signal.data + offset), beats)["beats"]
    assert other["label"].tolist() == plain["label"].tolist()
    np.testing.assert_allclose(other["confidence"], plain["confidence"], atol=0.011)


def test_marks_may_hop_within_the_qrs(ecg):
    signal, beats = ecg(MIXED)
    hops = np.random.default_rng(1).integers(-4, 5, len(beats))
    assert text(signal, BeatLog(signal.fs).emit(beats["sample"] + hops + 6, len(signal))) == MIXED


def test_mains_hum_is_ignored(ecg):
    signal, beats = ecg(MIXED, fs=500.0)
    hum = 0.1 * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / signal.fs)
    assert text(signal.with_data(signal.lead() + hum), beats) == MIXED


@pytest.mark.parametrize("labels", ["VN" * 20, "N" * 60 + "V" * 150 + "N" * 10])
def test_ventricular_beats_do_not_become_the_normal_shape(ecg, labels):
    assert text(*ecg(labels))[1:] == labels[1:]  # The first beat has none to be compared with.


def test_atrial_runs_may_outnumber_the_sinus_beats(ecg):
    labels = "NSSSNSSSSNNSS" * 8
    given = text(*ecg(labels, [1.6 if each == "N" else 0.7 for each in labels]))
    assert np.mean([a == b for a, b in zip(given, labels, strict=True)]) > 0.9


def test_a_tachycardia_of_abrupt_onset_is_s_to_its_end(ecg):
    labels = "N" * 30 + "S" * 200 + "N" * 10
    assert text(*ecg(labels, [0.85 if each == "N" else 0.4 for each in labels])) == labels


@pytest.mark.parametrize("chunk", [1, 7, 99])
@pytest.mark.parametrize(
    ("labels", "before_ms", "extended"),
    [("VNSSSS", 800, 54), ("VNSSSS", 480, 0), ("N" * 40 + "SSSS", 800, 0)],
    ids=["aberrant onset", "gradual onset", "late S beats"],
)
def test_which_tachycardias_are_carried_on_as_s(labels, before_ms, extended, chunk):
    given = np.array(list("NN" + labels.ljust(60, "N")))
    rr_ms, runs = np.array([before_ms] * 2 + [460] + [400] * 59, float), SupraventricularRuns()
    before = given.copy()
    for part in (slice(at, at + chunk) for at in range(0, len(given), chunk)):
        count = len(rr_ms[part])
        runs.correct(given[part], np.ones(count), rr_ms[part], np.full((count, 3), np.nan))
    assert (given != before).sum() == extended


def test_features_do_not_depend_on_the_chunks_around_long_pauses(ecg):
    rr_s = np.resize([0.85] * 12 + [7.0, 0.55, 5.5, 0.85, 6.5, 6.5], 60)
    signal, beats = ecg((MIXED * 2)[:60], rr_s)
    leads, found = [signal.lead(), np.roll(signal.lead(), 3) ** 2], []
    for chunk in (60, 1):
        stream, parts = (
            FeatureStream(signal.fs, 2),
            [beats.take(slice(at, at + chunk)) for at in range(0, 60, chunk)],
        )
        found.append(
            np.vstack([stream.describe(leads, e["sample"], e["rr_ms"]).rows for e in parts])
        )
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize(
    "rr_s",
    [np.resize([0.8, 1.0, 1.2, 1.0], 80), np.geomspace(0.9, 0.42, 200)],
    ids=["sinus arrhythmia", "exercise"],
)
def test_sinus_rhythm_is_normal_at_any_pace(ecg, rr_s):
    assert set(text(*ecg("N" * len(rr_s), rr_s))) == {"N"}


@pytest.mark.parametrize("speed", [1.8, 2.4])
def test_a_childs_pace_changes_no_label(ecg, speed):
    signal, beats = ecg(MIXED * 2)
    fast = Signal(signal.lead(), speed * signal.fs)
    assert text(fast, BeatLog(fast.fs).emit(beats["sample"], len(fast))) == MIXED * 2


@pytest.mark.parametrize("labels", ["VNNNNNNVNN", "VNVNNNNNNN", "NVNNNNSNNN"])
def test_the_first_beats_of_a_strip_are_judged_by_those_after_them(ecg, labels):
    assert text(*ecg(labels)) == labels


@pytest.mark.parametrize("order", [[0, 1], [1, 0], [0, 1, 1]])
def test_a_second_lead_shows_a_v_that_the_first_does_not(ecg, order):
    labels = "N" * 12 + "VNNNNNN" * 4
    rr_s = [{"NV": 0.55, "VN": 1.15}.get(("N" + labels)[at : at + 2], 0.85) for at in range(40)]
    (plain, beats), (wide, _) = ecg(labels.replace("V", "S"), rr_s), ecg(labels, rr_s)
    assert "V" not in text(plain, beats)
    assert text(Signal(np.hstack([plain.data, wide.data])[:, order], plain.fs), beats) == labels


def test_the_first_labels_need_no_later_beat(ecg):
    assert "".join(label(*ecg(MIXED))["early_labels"]["label"]) == MIXED


@pytest.mark.parametrize("value", [np.inf, 1e25])
def test_an_absurd_sample_does_not_spoil_the_later_labels(ecg, value):
    signal, beats = ecg(MIXED)
    lead = signal.lead().copy()
    lead[beats["sample"][3] + 70] = value
    found = label(signal.with_data(lead), beats)["beats"]
    assert "".join(found["label"]) == MIXED and np.isfinite(found["confidence"]).all()


def test_paced_beats(ecg):
    assert set(text(*ecg("P" * 40, fs=500.0))) == {"P"}


def test_a_second_lead_stands_in_for_a_lost_one(ecg):
    signal, beats = ecg(MIXED)
    first = signal.lead().copy()
    first[1500:4500] = np.nan
    both = Signal(np.column_stack([first, signal.lead()]), signal.fs)
    assert "Q" in text(signal.with_data(first), beats)
    assert text(both, beats) == MIXED


def test_beats_in_unusable_signal_are_q_unless_the_user_labelled_them(ecg):
    signal, beats = ecg("N" * 20)
    start, end = beats["sample"][[5, 10]]
    columns = {"start": [start], "end": [end], "usable": [False]}
    quality = Quality(columns, fs=signal.fs, until=len(signal))
    given = np.full(20, "")
    given[[1, 6]] = "V", "N"
    found = label(signal, beats.with_columns({"label": given}), quality=quality)["beats"]
    assert "".join(found["label"]) == "NVNNNQNQQQ" + "N" * 10
    assert np.flatnonzero(found["confidence"] == 1).tolist() == [1, 6]
    assert list(found) == ["sample", "time_s", "rr_ms", "label", "family", "confidence"]


def test_clean_beats_keep_their_labels_in_a_partly_noisy_window(ecg):
    signal, beats = ecg(MIXED)
    lead = signal.lead().copy()
    start, end = beats["sample"][[12, 15]]
    lead[start:end] += np.random.default_rng(0).normal(0, 0.5, end - start)
    columns = {"start": [0], "end": [len(lead)], "usable": [False], "reason": ["noise"]}
    quality = Quality(columns, fs=signal.fs, until=len(signal))
    given = text(signal.with_data(lead), beats, quality=quality)
    assert (given[:10], given[12:16], given[18:]) == (MIXED[:10], "QQQQ", MIXED[18:])


def test_a_fast_run_of_a_familiar_shape_is_not_lost_as_noise(ecg):
    labels = "NNNV" * 10 + "NN" + "V" * 12 + "N" * 8
    signal, beats = ecg(labels, [0.3 if each == "V" else 0.85 for each in labels])
    columns = {"start": [0], "end": [len(signal)], "usable": [False], "reason": ["noise"]}
    quality = Quality(columns, fs=signal.fs, until=len(signal))
    assert text(signal, beats, quality=quality)[42:54] == "V" * 12


def test_an_unknown_label_is_named(ecg):
    signal, beats = ecg("NNN")
    with pytest.raises(InputError, match="'PVC'"):
        label(signal, beats.with_columns({"label": ["", "PVC", ""]}))


def test_too_low_a_rate_is_left_unlabelled(ecg):
    signal, beats = ecg("NNNNN", fs=60.0)
    warnings = []
    assert text(signal, beats, warnings=warnings) == ""
    assert "100 Hz" in warnings[0]


def test_families_have_their_counts_labels_and_shapes(ecg):
    signal, beats = ecg(MIXED)
    result = label(signal, beats)
    families = result["families"]
    assert families["label"].tolist() == ["N", "V"]
    assert families["count"].tolist() == np.bincount(result["beats"]["family"])[1:].tolist()
    assert families["count"].tolist() == [30, 4]
    assert families["example"].tolist() == beats["sample"][[0, 6]].tolist()
    at_mark = families["waveform"][[0, 1], families["r_index"]]
    np.testing.assert_allclose(at_mark, [1.0, -1.3], atol=0.1)


def test_s_is_withdrawn_inside_fibrillation_but_for_the_users(ecg):
    signal, beats = ecg("N" * 6)
    columns = {"label": list("SSSVSS"), "confidence": [0.8, 0.8, 1.0, 0.8, 0.8, 0.8]}
    edges = np.append(beats["sample"][[0, 1, 5]], len(signal))
    windows = {"start": edges[:-1], "end": edges[1:], "fibrillation": [False, True, False]}
    fibrillation = Spans(windows, fs=signal.fs, until=len(signal))
    found = apply_node(
        "rhythm.relabel", beats=beats.with_columns(columns), fibrillation=fibrillation
    )
    assert "".join(found["label"]) == "SNSVNS"


@pytest.mark.parametrize(("kind", "name"), [("ventricular", "V"), ("atrial", "S")])
def test_the_simulators_ectopic_beats_are_labelled_and_counted(kind, name):
    heart = {
        "use": "source.simulator",
        "duration_s": 90,
        "ectopic_share": 0.1,
        "ectopic_kind": kind,
    }
    result = flowecg.run("rhythm", overrides={f"ecg.{key}": value for key, value in heart.items()})
    is_early = result["beats"]["rr_ms"] < 680
    assert result["beats"]["label"].tolist() == np.where(is_early, name, "N").tolist()
    counted = "ventricular" if name == "V" else "supraventricular"
    assert result.summary[f"{counted}_beats"] == is_early.sum() > 5
    assert result.summary[f"{counted}_share"] == pytest.approx(is_early.mean())


@pytest.mark.parametrize(
    ("database", "options", "least_v", "least_s"),
    [
        ("mitdb", {"channel": 0}, 93, 80),
        ("mitdb", {"overrides": {"detect.use": "qrs.refractory"}}, 90, 75),
        ("svdb", {}, 80, 55),
    ],
)
def test_the_validation_patients(headers, database, options, least_v, least_s):
    score = LabelScore()
    for header in headers(database, "validation"):
        beats = flowecg.run("rhythm", header, **options)["beats"]
        score += score_labels(read_labels(header), beats["sample"], beats["label"], beats.fs)
    assert score.of("V").f1 > least_v and score.of("S").f1 > least_s


def test_healthy_people_have_next_to_no_s(headers):
    for header in headers("healthy", "validation"):
        assert flowecg.run("rhythm", header).summary["supraventricular_share"] < 0.002
