from pathlib import Path

import numpy as np
import pytest

import flowecg
from flowecg import InputError, PipelineError, Signal
from flowecg.testing import apply_node, synthetic_ecg
from flowecg_morphology.ensemble.measure import MEASURED, measure, with_derived

# A beat of straight lines at 1000 Hz, on a baseline of 1 mV.
MARKS = np.array([[100, 150, 200, 260, 360, 480, 560, 660]], float)
CORNERS = {100: 0, 140: 0.2, 160: 0.2, 200: 0, 260: 0, 270: -0.1, 280: 0, 300: 1.2, 320: 0}
CORNERS |= {335: -0.4, 350: 0, 360: 0.15, 480: 0.15, 550: -0.3, 570: -0.3, 660: 0}


def parameters_of(corners):
    lead = 1 + np.interp(np.arange(800), list(corners), list(corners.values()))
    measured = dict(zip(MEASURED, measure(lead, MARKS, 1000.0, 0.06).T, strict=True))
    return {name: each[0] for name, each in with_derived(measured, np.array([640.0]), "mv").items()}


def standard(signal, beats, **settings):
    waves = apply_node("waves.flow", signal=signal, beats=beats)
    return apply_node("ensemble.standard", settings, signal=signal, beats=beats, waves=waves)


def test_every_parameter_of_a_synthetic_beat():
    expected = {"rr_ms": 640, "heart_rate_bpm": 93.75, "pr_ms": 160, "pq_ms": 60, "qrs_ms": 100}
    expected |= {"qt_ms": 400, "qtc_bazett_ms": 500, "qtc_fridericia_ms": 464.159, "sq_ms": 540}
    expected |= {"p_ms": 100, "q_ms": 20, "r_ms": 40, "s_ms": 30, "t_ms": 180, "jt_ms": 300}
    expected |= {"st_segment_ms": 120, "t_peak_end_ms": 100, "r_peak_time_ms": 40}
    expected |= {"p_amplitude_mv": 0.2, "q_amplitude_mv": -0.1, "r_amplitude_mv": 1.2}
    expected |= {"s_amplitude_mv": -0.4, "t_amplitude_mv": -0.3, "qrs_amplitude_mv": 1.6}
    expected |= {"qrs_area_mv_ms": 17.825, "j_point_mv": 0.15, "st_level_mv": 0.15}
    expected |= {"st_elevation_mv": 0.15, "st_depression_mv": 0}
    expected |= {"p_direction": 1, "r_direction": 1, "t_direction": -1}
    assert parameters_of(CORNERS) == pytest.approx(expected, rel=1e-5)


def test_a_qs_complex_has_no_r_and_no_s():
    found = parameters_of({260: 0, 300: -1, 360: 0})
    assert (found["q_amplitude_mv"], found["q_ms"], found["r_direction"]) == (-1, 100, -1)
    assert found["r_amplitude_mv"] == found["s_amplitude_mv"] == found["r_ms"] == 0


def test_the_notch_of_rsr_is_an_s_and_not_a_q():
    found = parameters_of({260: 0, 275: 0.3, 295: -0.5, 330: 1, 360: 0})
    assert (found["q_amplitude_mv"], found["s_amplitude_mv"]) == (0, -0.5)


def test_the_docs_define_every_parameter():
    page = (Path(__file__).parents[3] / "docs/tables.md").read_text(encoding="utf-8")
    assert [name for name in parameters_of(CORNERS) if f"`{name}`" not in page] == []


def test_a_typical_beat_leans_on_the_template_and_an_atypical_one_on_itself(train):
    given = train("N" * 14 + "VN")
    lead = given["signal"].lead().copy()
    lead[250 * 12 - 100 :][:250] *= 1.5
    signal = given["signal"].with_data(lead)
    weighted = standard(signal, given["beats"])["parameters"]["qrs_amplitude_mv"]
    own = standard(signal, given["beats"], measure={"typical_weight": 0, "atypical_weight": 0})
    own = own["parameters"]["qrs_amplitude_mv"]
    assert weighted[11] == pytest.approx(0.8 * own[5] + 0.2 * own[11], rel=0.03)
    assert weighted[14] == pytest.approx(0.1 * own[5] + 0.9 * own[14], rel=0.03)


@pytest.mark.parametrize(("unit", "suffix"), [("counts", "counts"), ("unknown", "raw")])
def test_amplitudes_say_their_unit(unit, suffix):
    signal, beats = synthetic_ecg(10)
    parameters = standard(Signal(signal.data * 200, 250, unit=unit), beats)["parameters"]
    assert not [name for name in parameters if "_mv" in name]
    assert np.nanmedian(parameters[f"r_amplitude_{suffix}"]) == pytest.approx(200, rel=0.06)


def test_waves_of_other_beats_are_refused():
    signal, beats = synthetic_ecg(10)
    waves = apply_node("waves.flow", signal=signal, beats=beats.shifted(3))
    with pytest.raises(InputError, match="same beats"):
        apply_node("ensemble.standard", signal=signal, beats=beats, waves=waves)


def with_template_marks_moved(point, by_ms, **settings):
    """The last beat's parameters in II and `global`, less those with the marks as found."""
    signal, beats = synthetic_ecg(15, 1000, ("I", "II"))
    given = apply_node("ensemble.average", signal=signal, beats=beats) | {"signal": signal}
    given["waves"] = apply_node("waves.flow", {"global_marks": True}, signal=signal, beats=beats)
    marks = apply_node("templates.waves", templates=given["templates"])
    moved, plain = (
        apply_node("ensemble.parameters", settings, template_waves=each, **given)
        for each in (marks.with_columns({point: marks[point] + by_ms}), marks)
    )
    return {name: (moved[name] - plain[name])[-5:-3] for name in ("pr_ms", "qrs_ms", "qt_ms")}


@pytest.mark.parametrize(
    ("point", "name", "sign"),
    [("p_on", "pr_ms", -1), ("qrs_off", "qrs_ms", 1), ("t_off", "qt_ms", 1)],
)
def test_the_template_weighs_in_global_intervals_too(point, name, sign):
    assert with_template_marks_moved(point, 10)[name] == pytest.approx([8 * sign] * 2)


def test_a_template_that_the_beats_contradict_is_not_used():
    assert np.abs(with_template_marks_moved("t_off", 80)["qt_ms"]).max() < 10
    unchecked = with_template_marks_moved("t_off", 80, max_disagreement_ms=None)
    assert unchecked["qt_ms"] == pytest.approx([64, 64])


def test_a_table_of_other_columns_is_refused_before_the_run():
    with pytest.raises(PipelineError, match="needs the column usable"):
        flowecg.stream("buffer", fs=250, overrides={"flag.inputs": "delineate"})
