import numpy as np
import pytest

from flowecg import BeatLog, Spans, Table
from flowecg.testing import apply_node, assert_same

NORMAL = {"usable": True, "atypical": False, "pr_ms": 160.0, "qrs_ms": 90.0, "qt_ms": 380.0}
NORMAL |= {"j_point_mv": 0.0, "st_level_mv": 0.0}
SECONDS = np.arange(60)


def parameters(rr_ms=1000.0, channels=("II",), **changes):
    """Sixty beats, at 1000 Hz. A change is one value, a column by beat or a row by channel."""
    rr_ms = np.broadcast_to(rr_ms, 60)
    samples = (np.cumsum(rr_ms) - 500).astype(np.int64).clip(0)
    columns = {"sample": samples[:, None], "channel": channels, "rr_ms": rr_ms[:, None]}
    columns = {
        name: np.broadcast_to(values, (60, len(channels))).ravel()
        for name, values in (columns | NORMAL | changes).items()
    }
    return Table(columns, fs=1000, until=samples[-1] + 500)


def findings(table, **settings):
    return apply_node("ensemble.findings", settings, parameters=table)


def labelled(table, label):
    samples = np.unique(table["sample"])
    return BeatLog(1000).emit(samples, table.until).with_columns({"label": [label] * len(samples)})


def during(first, end, value, otherwise):
    return np.where((first <= SECONDS) & (end > SECONDS), value, otherwise)[:, None]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {}),
        ({"pr_ms": 200.0}, {}),
        ({"pr_ms": 220.0}, {"first_degree_av_block": "PR 220 ms (> 200), borderline"}),
        ({"pr_ms": 221.0}, {"first_degree_av_block": "PR 221 ms (> 200)"}),
        ({"pr_ms": np.where(SECONDS % 5 < 2, np.nan, 250)[:, None]}, {}),
        ({"pr_ms": (210.0 + 30 * (SECONDS % 5))[:, None]}, {}),
        ({"qt_ms": np.where(SECONDS % 3, 500.0, 400.0)[:, None]}, {}),
        ({"qrs_ms": 140.0}, {"wide_qrs": "QRS 140 ms (>= 120)"}),
        ({"qt_ms": 520.0}, {"long_qtc": "QTc (Fridericia) 520 ms (>= 480)"}),
        ({"rr_ms": 1500.0}, {"bradycardia": "heart rate 40 bpm (< 50)"}),
        ({"rr_ms": 500.0, "qt_ms": 300.0}, {"tachycardia": "heart rate 120 bpm (> 100)"}),
        ({"rr_ms": during(30, 31, 3200, 1000)[:, 0]}, {"pause": "RR 3200 ms (>= 2000)"}),
        ({"rr_ms": np.tile([500.0, 1300.0], 30)}, {}),
        ({"pr_ms": np.where(SECONDS % 3, np.nan, 250)[:, None]}, {}),
        (
            {"atypical": during(12, 15, True, False), "qrs_ms": during(12, 15, 160, 90)},
            {"atypical_beats": "3 of 10 beats differ from the template"},
        ),
    ],
)
def test_each_rule_gives_one_episode_with_its_evidence(changes, expected):
    found = findings(parameters(**changes))
    assert list(zip(found["finding"], found["evidence"], strict=True)) == list(expected.items())
    assert all("not a diagnosis" in note for note in found["note"])


@pytest.mark.parametrize(
    ("changes", "certainty"),
    [
        ({"pr_ms": 215.0}, "possible"),
        ({"pr_ms": 250.0}, "likely"),
        ({"pr_ms": during(20, 30, 250, 160)}, "possible"),
        ({"qrs_ms": 130.0}, "possible"),
        ({"qrs_ms": 150.0, "qrs_active_ms": 140.0}, "likely"),
        ({"qrs_ms": 150.0, "qrs_active_ms": 110.0}, "possible"),
        ({"qrs_ms": np.where(SECONDS % 3, 150.0, 110.0)[:, None]}, "possible"),
        ({"qt_ms": 500.0}, "possible"),
        ({"qt_ms": 530.0}, "likely"),
        ({"qt_ms": 530.0, "pr_ms": np.nan}, "possible"),
        ({"qt_ms": 530.0, "qrs_ms": 160.0, "qrs_active_ms": 90.0}, "possible"),
        ({"channels": ("II", "III"), "j_point_mv": 0.15, "st_level_mv": 0.15}, "possible"),
        ({"channels": ("II", "III"), "j_point_mv": 0.3, "st_level_mv": 0.3}, "likely"),
    ],
)
def test_a_borderline_or_doubtful_finding_is_possible(changes, certainty):
    assert list(findings(parameters(**changes))["certainty"]) == [certainty]


@pytest.mark.parametrize(
    ("join_s", "spans"), [(10, [(10_500, 19_501), (30_500, 49_501)]), (20, [(10_500, 49_501)])]
)
def test_an_episode_spans_its_beats_and_continues_through_short_noise(join_s, spans):
    table = parameters(pr_ms=during(10, 50, 240, 160), usable=during(20, 30, False, True))
    settings = {"av_block.join_s": join_s}
    found = findings(table, **settings)
    assert list(zip(found["start"], found["end"], strict=True)) == spans
    assert_same(apply_node("ensemble.findings", settings, parameters=table, chunk=700), found)


def test_nothing_is_found_in_unusable_beats():
    assert not len(findings(parameters(2500.0, usable=False, atypical=True, pr_ms=300.0)))


def test_a_long_episode_comes_in_parts_and_a_rule_can_be_off():
    assert len(findings(parameters(pr_ms=240.0), max_episode_s=20)) == 3
    assert not len(findings(parameters(pr_ms=240.0), av_block_pr_ms=None))


@pytest.mark.parametrize(
    ("channels", "levels_mv", "expected"),
    [
        (("ii", "III", "AVF"), [0.2, 0.2, 0.2], ["inferior_st_elevation"]),
        (("II", "III", "aVF"), [0.2, 0.0, 0.0], []),
        (("V2", "V3", "V4"), [0.15, 0.15, 0.15], []),
        (("V2", "V3", "V4"), [0.25, 0.25, 0.0], ["anterior_st_elevation"]),
        (("V1", "V2", "V3", "V4"), [0.3, 0.0, 0.0, 0.3], []),
        (("V3", "V4", "V5", "V6"), [0.0, 0.3, 0.3, 0.0], ["anterior_st_elevation"]),
        (("V3", "V4", "V5", "V6"), [0.0, 0.3, 0.3, 0.3], ["lateral_st_elevation"]),
        (("V3", "V4", "V5", "V6"), [0.3] * 4, ["anterior_st_elevation", "lateral_st_elevation"]),
        (("DI", "DII", "DIII"), [0.0, 0.2, 0.2], ["inferior_st_elevation"]),
        (("I", "avl", "V1"), [0.12, 0.12, 0.12], ["lateral_st_elevation"]),
    ],
)
def test_st_elevation_needs_two_contiguous_leads(channels, levels_mv, expected):
    table = parameters(channels=channels, j_point_mv=levels_mv, st_level_mv=levels_mv)
    assert list(findings(table)["finding"]) == expected


def test_rules_in_millivolts_do_not_fire_on_counts():
    table = parameters(channels=("II", "III", "aVF"), j_point_mv=50.0, st_level_mv=50.0)
    columns = {name.replace("_mv", "_counts"): values for name, values in table.columns.items()}
    warnings = []
    counts = Table(columns, fs=1000, until=table.until)
    assert not len(apply_node("ensemble.findings", parameters=counts, warnings=warnings))
    assert "not in mV" in warnings[0]


def test_rules_in_millivolts_do_not_fire_on_amplitudes_that_no_ecg_has():
    levels = {"j_point_mv": 50.0, "st_level_mv": 50.0, "qrs_amplitude_mv": [1151.0, 900.0, 8.0]}
    table, warnings = parameters(channels=("II", "III", "aVF"), **levels), []
    assert not len(apply_node("ensemble.findings", parameters=table, warnings=warnings))
    assert "unit is probably wrong" in warnings[0]


@pytest.mark.parametrize(
    ("qrs_ms", "label", "r_mv", "s_mv", "is_flagged"),
    [
        (90.0, "N", 0.1, -2.0, True),
        (160.0, "N", 0.1, -2.0, False),
        (160.0, "N", 0.1, -1.0, True),
        (160.0, "N", 1.5, -0.2, True),
        (110.0, "P", 0.1, -2.0, False),
        (160.0, "P", 1.5, -0.2, True),
    ],
    ids=["narrow", "discordant", "out of proportion", "concordant", "paced", "paced, concordant"],
)
def test_st_elevation_in_a_wide_or_paced_qrs(qrs_ms, label, r_mv, s_mv, is_flagged):
    shape = {"q_amplitude_mv": 0.0, "r_amplitude_mv": r_mv, "s_amplitude_mv": s_mv}
    table = parameters(
        channels=("V1", "V2"), qrs_ms=qrs_ms, j_point_mv=0.3, st_level_mv=0.3, **shape
    )
    found = apply_node("ensemble.findings", parameters=table, beats=labelled(table, label))
    assert ("anterior_st_elevation" in found["finding"]) == is_flagged
    if is_flagged and label == "P":
        assert found["certainty"].tolist() == ["possible"]


def test_the_patents_rule_counts_a_pr_at_the_limit():
    found = findings(parameters(pr_ms=200.0), av_block={"inclusive": True})
    assert list(found["evidence"]) == ["PR 200 ms (>= 200), borderline"]


@pytest.mark.parametrize(("label", "count"), [("N", 4), ("S", 4), ("V", 0), ("F", 0), ("P", 1)])
def test_paced_beats_give_only_st_elevation_and_ventricular_ones_nothing(label, count):
    abnormal = {"pr_ms": 240.0, "qrs_ms": 160.0, "qt_ms": 560.0}
    table = parameters(channels=("II", "III"), j_point_mv=0.3, st_level_mv=0.3, **abnormal)
    found = apply_node("ensemble.findings", parameters=table, beats=labelled(table, label))
    assert len(found) == count


@pytest.mark.parametrize("chunk", [None, 700])
@pytest.mark.parametrize(("first", "end"), [(0, 30), (24, 40)])
def test_a_template_of_ventricular_beats_gives_no_wide_qrs(first, end, chunk):
    table = parameters(qrs_ms=during(first, end, 160, 90))
    beats = labelled(table, "N").with_columns({"label": during(first, end, "V", "N")[:, 0]})
    assert len(findings(table)) == 1
    assert not len(apply_node("ensemble.findings", parameters=table, beats=beats, chunk=chunk))


@pytest.mark.parametrize("chunk", [None, 700])
def test_av_block_is_withdrawn_during_fibrillation(chunk):
    names = ["atrial_fibrillation", "bigeminy", "atrial_flutter"]
    columns = {"finding": names, "start": [20_000, 36_000, 50_000], "end": [35_000, 40_000, 55_000]}
    rhythm = Spans(columns, fs=1000, until=60_000)
    found = apply_node(
        "ensemble.findings",
        parameters=parameters(pr_ms=240.0),
        rhythm=rhythm,
        chunk=chunk,
        by_port=True,
    )
    assert found["spans"]["start"].tolist() == [500, 35_000]
    assert found["spans"]["end"].tolist() == [20_000, 50_000]


def test_alerts_open_and_close_with_the_window_that_shows_the_change():
    table = parameters(pr_ms=during(10, 40, 240, 160))
    settings = {"av_block.join_s": 0}
    alerts = apply_node("ensemble.findings", settings, parameters=table, by_port=True)["alerts"]
    assert list(zip(alerts["sample"], alerts["state"], strict=True)) == [
        (19_999, "opened"),
        (49_999, "closed"),
    ]


# By lead V1, I and V6: Q, R, S, the area, the time of the R peak and the length of S.
SHAPES = {
    "right": [(0, 0.8, -0.1, 38, 80, 16), (0, 0.4, -0.2, 2, 36, 70), (0, 0.6, -0.2, 5, 36, 80)],
    "left": [(-2, 0, 0, -150, np.nan, 0), (0, 1.2, 0, 90, 80, 0), (0, 1.5, 0, 110, 80, 0)],
    "paced": [(0, 0.2, -1, -60, 20, 120), (0, 0.6, 0, 40, 110, 0), (0, 0.1, -1, -60, 20, 130)],
    "normal": [(0, 0.2, -1, -30, 22, 60), (-0.1, 1, 0, 28, 45, 0), (-0.1, 1.5, 0, 38, 45, 0)],
}


def resting_findings(table):
    found = apply_node("ensemble.resting_findings", {"wide_qrs_ms": None}, parameters=table)
    return list(found["spans"]["finding"])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("qrs_ms", [110.0, 150.0])
def test_bundle_branch_block_needs_a_wide_qrs_of_its_shape(shape, qrs_ms):
    names = [f"{wave}_amplitude_mv" for wave in "qrs"] + [
        "qrs_area_mv_ms",
        "r_peak_time_ms",
        "s_ms",
    ]
    figures = dict(zip(names, np.array(SHAPES[shape], float).T, strict=True))
    found = resting_findings(parameters(channels=("V1", "I", "V6"), qrs_ms=qrs_ms, **figures))
    is_block = qrs_ms > 120 and shape in ("right", "left")
    assert found == ([f"{shape}_bundle_branch_block"] if is_block else [])


@pytest.mark.parametrize(
    ("axis_deg", "area", "side"),
    [
        (60, 20, ""),
        (-30, 20, ""),
        (90, 20, ""),
        (-45, 20, "left"),
        (120, 20, "right"),
        (-120, 20, "extreme"),
        (-45, 1, ""),
    ],
)
def test_axis_deviation(axis_deg, area, side):
    angle = np.radians(axis_deg)
    areas = [area * np.cos(angle), area * np.sin(angle) * np.sqrt(3) / 2]
    table = parameters(channels=("I", "aVF"), qrs_area_mv_ms=areas, qrs_amplitude_mv=1.0)
    assert resting_findings(table) == ([f"{side}_axis_deviation"] if side else [])
