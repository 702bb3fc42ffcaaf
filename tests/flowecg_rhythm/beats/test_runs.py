from types import SimpleNamespace

import numpy as np
import pytest

import flowecg
from flowecg import BeatLog, Quality, Signal
from flowecg.testing import apply_node, check_node
from flowecg_rhythm.runs import correction
from flowecg_rhythm.runs.sustained import SupraventricularRuns, VentricularTachycardia

RUN = "N" * 20 + "V" * 8 + "N" * 5


def paced_at(labels, rr_s):
    return [rr_s if each in "VS" else 0.85 for each in labels]


def labelled(beats, labels):
    return beats.with_columns({"label": list(labels)})


def found(node, beats, settings=None, **inputs):
    rows = apply_node(f"rhythm.{node}", settings, beats=beats, **inputs)["findings"]
    return list(zip(*(rows[n].tolist() for n in ("finding", "value", "certainty")), strict=True))


def timed(labels, rr_s):
    samples = np.rint(100 * np.cumsum(rr_s)).astype(np.int64)
    return labelled(BeatLog(100).emit(samples, samples[-1] + 50), labels)


def text(signal, beats, **inputs):
    return "".join(
        apply_node("rhythm.labels", signal=signal, beats=beats, **inputs)["beats"]["label"]
    )


def corrected(given, rr_ms, confidence=1.0):
    labels, rr_ms = np.array(list(given)), np.array(rr_ms, float)
    of_s = np.append(np.where(labels == "S", rr_ms, np.nan), [np.nan] * 2)
    ahead = np.lib.stride_tricks.sliding_window_view(of_s, 3)
    SupraventricularRuns().correct(labels, confidence * np.ones(len(labels)), rr_ms, ahead)
    return "".join(labels)


def verdict(signal, start, end, reason):
    columns = {"start": [start], "end": [end], "usable": [False], "reason": [reason]}
    return Quality(columns, fs=signal.fs, until=len(signal))


@pytest.mark.parametrize("chunk", [None, 90])
@pytest.mark.parametrize("missed", [[23], [22, 23], [21, 22, 23, 24, 25, 26, 27]])
def test_beats_that_the_detector_missed_are_counted(ecg, missed, chunk):
    signal, beats = ecg(RUN, paced_at(RUN, 0.4))
    beats = labelled(beats, RUN).take(np.delete(np.arange(len(RUN)), missed))
    certainty = "likely" if len(missed) < 3 else "possible"
    inputs = {"signal": signal, "chunk": chunk}
    assert found("ventricular_run", beats, **inputs) == [("ventricular_run", 8, certainty)]
    assert found("ventricular_couplet", beats, **inputs) == []


@pytest.mark.parametrize(
    ("truth", "given", "beats_in_runs"),
    [("V", "Q", [7]), ("N", "F", [7]), ("N", "Q", [3, 3]), ("V", "N", [3, 3])],
)
def test_what_a_run_survives(ecg, truth, given, beats_in_runs):
    signal, beats = ecg(f"NNVVV{truth}VVVNN", [0.85] * 2 + [0.45] * 7 + [0.85] * 2)
    runs = found("ventricular_run", labelled(beats, f"NNVVV{given}VVVNN"), signal=signal)
    assert [value for _, value, _ in runs] == beats_in_runs


def test_a_t_wave_that_resembles_its_qrs_is_no_beat(ecg):
    signal, beats = ecg("NNVVNN", [0.85, 0.85, 0.5, 0.45, 1.2, 0.85])
    lead, last = signal.lead().copy(), beats["sample"][3]
    lead[last + 35 : last + 105] = 0.8 * lead[last - 35 : last + 35]
    assert found("ventricular_run", labelled(beats, "NNVVNN"), signal=signal.with_data(lead)) == []


def test_a_couplet_before_a_long_pause_stays_one(ecg):
    signal, beats = ecg("NNVVNN", [0.85, 0.85, 0.5, 0.45, 2.2, 0.85])
    beats = labelled(beats, "NNVVNN")
    assert found("ventricular_run", beats, signal=signal) == []
    assert len(found("ventricular_couplet", beats, signal=signal)) == 1


@pytest.mark.parametrize(
    ("edit", "values"), [("delete,{},,", [7]), ("label,{},,N", [3, 4]), ("label,{},,Q", [3, 4])]
)
def test_the_users_edits_rule(ecg, tmp_path, edit, values):
    signal, _ = ecg(RUN + "N" * 10, paced_at(RUN + "N" * 10, 0.4))
    plain = flowecg.run("rhythm", signal.lead(), fs=signal.fs)
    path = tmp_path / "edits.csv"
    path.write_text(f"action,sample,end,label\n{edit.format(plain['beats']['sample'][23])}\n")
    edited = flowecg.run("rhythm", signal.lead(), fs=signal.fs, edits=path)
    runs = [each["findings"] for each in (plain, edited)]
    assert [e["value"][e["finding"] == "ventricular_run"].tolist() for e in runs] == [[8], values]


def test_a_run_in_noise_keeps_its_labels_and_is_possible(ecg):
    signal, beats = ecg(RUN, paced_at(RUN, 0.4))
    noise = np.random.default_rng(0).normal(0, 0.15, len(signal))
    signal, quality = signal.with_data(signal.lead() + noise), verdict(signal, 0, 10**6, "noise")
    beats = apply_node("rhythm.labels", signal=signal, beats=beats, quality=quality)["beats"]
    inputs = {"signal": signal, "quality": quality}
    assert found("ventricular_run", beats, **inputs) == [("ventricular_run", 8, "possible")]


def test_readable_takes_the_place_of_the_windows(ecg):
    signal, beats = ecg(RUN)
    first, last = beats["sample"][[3, 5]]
    windows, seconds = verdict(signal, 0, 10**6, "flat"), verdict(signal, first, last, "flat")
    assert set(text(signal, beats, quality=windows)) == {"Q"}
    assert text(signal, beats, quality=windows, readable=seconds) == "NNNQQ" + RUN[5:]


@pytest.mark.parametrize("chunk", [None, 200])
@pytest.mark.parametrize(("onset", "expected"), [(21, "V" * 6 + "Q" * 6), (20, "V" * 5 + "Q" * 7)])
def test_fibrillation_has_labels_only_in_the_run_at_its_onset(ecg, onset, expected, chunk):
    labels = "N" * 20 + "V" * 12 + "N" * 5
    signal, beats = ecg(labels, paced_at(labels, 0.42))
    spans = verdict(signal, *beats["sample"][[onset, 32]], "ventricular fibrillation")
    assert text(signal, beats, fibrillation=spans, chunk=chunk)[20:] == expected + "N" * 5


def test_a_sustained_tachycardia_is_v_to_its_end(ecg):
    labels = "N" * 30 + "V" * 1500 + "N" * 20
    assert text(*ecg(labels, paced_at(labels, 0.42)))[:1530] == labels[:1530]


def test_a_very_wide_tachycardia_that_fills_the_record_is_possible():
    phase = 2 * np.pi * np.arange(7500) / 110
    signal = Signal(np.cos(phase) + 0.2 * np.cos(2 * phase), 250)
    beats = BeatLog(250).emit(np.arange(110, 7400, 110), len(signal))
    beats = apply_node("rhythm.labels", signal=signal, beats=beats)["beats"]
    ((_, value, certainty),) = found("ventricular_tachycardia", beats, signal=signal)
    assert value >= 55 and certainty == "possible"


@pytest.mark.parametrize(("count", "rr_s", "values"), [(5, 0.59, [5]), (5, 0.6, []), (4, 0.3, [])])
def test_tachycardia_is_five_beats_over_100_bpm(count, rr_s, values):
    labels = "N" + "V" * count + "N"
    runs = found("ventricular_tachycardia", timed(labels, paced_at(labels, rr_s)))
    assert [value for _, value, _ in runs] == values


@pytest.mark.parametrize("chunk", [None, 70])
@pytest.mark.parametrize(
    ("rr_s", "names"),
    [
        ([1.0] * 12, ["escape_rhythm"]),
        ([1.0, 1.0, 1.0, 0.7, 0.7, 1.0] * 3, ["escape_rhythm"]),
        ([0.7] * 12, ["run"]),
        ([1.0] * 8 + [0.4] * 8, ["escape_rhythm", "run"]),
        ([0.4] * 8 + [1.2] * 12, ["run", "escape_rhythm"]),
    ],
)
def test_an_escape_rhythm_is_told_from_a_run(rr_s, names, chunk):
    beats = timed("V" * len(rr_s), rr_s)
    runs = found("ventricular_run", beats, {"escape_bpm": 70}, chunk=chunk)
    assert [name for name, *_ in runs] == [f"ventricular_{name}" for name in names]
    assert found("ventricular_run", beats) == [("ventricular_run", len(rr_s), "likely")]


@pytest.mark.parametrize("chunk", [None, 60])
@pytest.mark.parametrize(
    ("node", "labels", "values"),
    [
        ("supraventricular_run", "NSSSNSSSSNNSSSNNNSSSN", [10, 3]),
        ("bigeminy", "NVNVNVNNNVNVNVNNNNNVNVNVN", [6, 3]),
    ],
)
def test_fragments_are_joined_and_only_their_ectopic_beats_count(node, labels, values, chunk):
    runs = found(node, timed(labels, [0.5] * len(labels)), {"join_beats": 2}, chunk=chunk)
    assert [value for _, value, _ in runs] == values


@pytest.mark.parametrize("chunk", [None, 60])
@pytest.mark.parametrize(
    ("between", "pause_s", "values"),
    [("NSSNSN", 6, [6]), ("NSSNSN", 11, [3, 3]), ("NSNNN", 1, [3, 3]), ("NS" * 6 + "N", 1, [3, 3])],
)
def test_runs_are_one_rhythm_only_while_the_ectopy_goes_on(between, pause_s, values, chunk):
    labels = f"NSSS{between}SSSN"
    beats = timed(labels, [pause_s if at == 4 else 0.7 for at in range(len(labels))])
    runs = found("supraventricular_run", beats, {"join_beats": 10}, chunk=chunk)
    assert [value for _, value, _ in runs] == values


@pytest.mark.parametrize(
    ("given", "rr_ms", "expected"),
    [
        ("NNSSSSN", [560, 550, 530, 520, 510, 500, 520], "NNNNNNN"),
        ("NNSSSSN", [800, 800, 530, 520, 510, 500, 900], "NNSSSSN"),
        ("NNSSNN", [800, 800, 500, 480, 480, 900], "NNSSSN"),
        ("NNSSNN", [800, 800, 500, 480, 800, 800], "NNSSNN"),
    ],
)
def test_a_supraventricular_run_begins_and_ends_abruptly(given, rr_ms, expected):
    assert corrected(given, rr_ms) == expected


def test_the_pause_after_a_v_does_not_end_a_tachycardia():
    rr_ms = [800] * 2 + [400] * 10 + [300, 600] + [400] * 5 + [900]
    assert corrected("NNSSSSNNNNNNVNNNNNNN", rr_ms) == "NN" + "S" * 10 + "V" + "S" * 6 + "N"


@pytest.mark.parametrize(
    ("sure_at", "kept"), [(None, []), (5, [5, 50]), (110, [110, 120])], ids=str
)
def test_a_doubtful_s_needs_a_sure_one_shortly_before(sure_at, kept):
    is_sure = np.arange(130) == sure_at
    is_s = is_sure | np.isin(np.arange(130), [50, 120])
    given = corrected(
        np.where(is_s, "S", "N"), np.where(is_s, 600, 800), np.where(is_sure, 0.9, 0.6)
    )
    assert [at for at, each in enumerate(given) if each == "S"] == kept


@pytest.mark.parametrize(("second_lead", "is_carried"), [(1, True), (0, False)])
def test_a_tachycardia_is_not_carried_on_as_v_if_a_lead_shows_it_conducted(second_lead, is_carried):
    labels = np.array(list("N" * 20 + "V" * 5 + "N" * 10))
    shapes = np.eye(16)[[[0, 0]] * 20 + [[1, second_lead]] * 15] / np.sqrt(2)
    rr_ms, votes = np.repeat([800.0, 400], [20, 15]), 1.0 * (labels == "V")
    VentricularTachycardia().extend(labels, np.full(35, 0.9), rr_ms, shapes, votes)
    assert set(labels[25:]) == {"V" if is_carried else "N"}


@pytest.mark.parametrize(
    ("label", "rr_ms", "joins"),
    [
        ("N", [800, 800, 450, 450, 900], True),
        ("N", [800, 800, 830, 470, 460], True),
        ("N", [800, 800, 830, 470, 900], False),
        ("P", [800, 800, 450, 450, 900], False),
    ],
)
def test_a_beat_of_another_shape_joins_only_a_fast_run(monkeypatch, label, rr_ms, joins):
    monkeypatch.setattr(correction, "run_network", lambda: lambda rows: np.full(len(rows), 9.0))
    labels = np.array(["N", "N", label, "V", "N"])
    beats = SimpleNamespace(
        first_labels=labels,
        rr_ms=np.array(rr_ms, float),
        main=np.ones((5, len(correction.MAIN))),
        evidence=np.zeros((5, 1)),
        shapes=np.eye(5, dtype=np.float32),
    )
    rows, _ = correction._in_runs(beats, np.arange(5)[None], labels[None] == "V", np.full(1, 0.6))
    assert len(rows) == joins


@pytest.mark.parametrize("node", ["ventricular_run", "ventricular_tachycardia"])
def test_the_contract_holds_with_signal_and_quality(node):
    def inputs(signal, beats):
        beats = labelled(beats, np.resize(list("NVVQVVVVNVV"), len(beats)))
        return {"beats": beats, "signal": signal, "quality": verdict(signal, 0, 0, "noise")}

    settings = {"rate_bpm": 50} if "tachy" in node else {"escape_bpm": 70}
    check_node(f"rhythm.{node}", settings | {"max_episode_s": 10}, inputs=inputs, rates_hz=(130.4,))


@pytest.mark.parametrize(("node", "value"), [("ventricular_couplet", 2), ("bigeminy", 3)])
def test_normal_beats_need_no_label(node, value):
    labels = ["", "V"] * 3 + ["", "", "V", "V", ""]
    assert found(node, timed(labels, [0.7] * len(labels))) == [(node, value, "likely")]
