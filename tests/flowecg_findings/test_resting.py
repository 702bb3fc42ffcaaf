"""`resting12` on ECGs whose waves are drawn to order, and on the validation records."""

import re

import numpy as np
import pytest

import flowecg
from benchmarks.resting import at_a_fifth, with_arms_swapped
from flowecg import STANDARD_LEADS
from training.resting.records import ATRIAL, diagnoses

FS = 500
# The time in s from the R peak, the width in s, and the height in mV in I, II and V1-V6.
NORMAL = {
    "p": (-0.16, 0.022, [0.08, 0.13, 0.04, 0.05, 0.06, 0.06, 0.06, 0.06]),
    "q": (-0.022, 0.008, [0, 0, 0.25, 0.5, 0.4, 0.1, 0, 0]),
    "r": (0, 0.011, [0.7, 1.1, -0.3, 0, 0.5, 1.3, 1.4, 1.1]),
    "s": (0.022, 0.010, [-0.1, -0.15, -0.8, -1.3, -0.9, -0.5, -0.2, -0.1]),
    "t": (0.25, 0.05, [0.25, 0.35, 0.05, 0.5, 0.5, 0.45, 0.4, 0.3]),
}
REGULAR_S = np.arange(0.5, 9.7, 0.85)
IRREGULAR_S = 0.4 + np.cumsum(np.random.default_rng(1).uniform(0.4, 0.95, 13))
TIME_S = np.arange(10 * FS) / FS
STRANGER = """
from flowecg import FindingKind, FindingRule, Flags, Table

class Theirs(FindingRule, name="acme.theirs"):
    kinds = {"delta_wave": FindingKind("delta wave")}

    class Settings(FindingRule.Settings):
        says: str = ""

    def process(self, windows: Table) -> Flags:
        if windows.last and self.settings.says == "blind":
            self.record(rules=[])
        elif windows.last and self.settings.says:
            self.episodes.add("delta_wave", 0, 500, 0, "", self.settings.says, at=500)
        return self.episodes.emit(windows.until * windows.last, windows.last, 0)
"""


def twelve(eight):
    i, ii = eight.T[:2]
    return np.column_stack([i, ii, ii - i, -(i + ii) / 2, i - ii / 2, ii - i / 2, eight[:, 2:]])


def drawn(beats_s=REGULAR_S, **changes):
    """A change is a whole wave, or the heights of one."""
    leads = np.random.default_rng(0).normal(0, 0.004, (len(TIME_S), 8))
    for name, wave in (NORMAL | changes).items():
        at_s, width_s, heights = wave if len(wave) == 3 else (*NORMAL[name][:2], wave)
        bells = np.exp(-0.5 * ((TIME_S[:, None] - beats_s - at_s) / width_s) ** 2)
        leads += np.outer(bells.sum(axis=1), heights)
    return twelve(leads)


def with_spikes(leads, before_r_s, height_mv=2.0):
    spiked = leads.copy()
    for step in range(2):
        rows = np.rint((REGULAR_S - before_r_s) * FS).astype(int) + step
        spiked[rows] += height_mv * twelve(np.array([[-0.5, 1, 0.5, 0.8, 1, 1, 0.8, 0.6]]))
    return spiked


def flutter():
    waves = np.sin(2 * np.pi * TIME_S / 0.22) + 0.3 * np.sin(4 * np.pi * TIME_S / 0.22)
    atria = twelve(np.outer(waves, [0, 0.15, -0.08, 0, 0, 0, 0.02, 0.02]))
    return drawn(np.arange(0.5, 9.7, 0.88), p=[0] * 8) + atria


def read(leads, overrides=None, **options):
    options = {"fs": FS, "unit": "mV", "channels": STANDARD_LEADS} | options
    result = flowecg.run("resting12", leads, overrides=overrides, **options)
    found = result["findings"]
    return result, dict(zip(found["finding"].tolist(), found["evidence"].tolist(), strict=True))


WIDE = {
    "q": [0] * 8,
    "r": (0.01, 0.03, [0.8, 0.5, -1.2, -1.8, -1.2, 0.2, 0.9, 1.0]),
    "s": [0] * 8,
    "t": (0.29, 0.05, [-0.2, -0.1, 0.4, 0.6, 0.4, 0, -0.2, -0.25]),
}
HIGH = {"r": [1.2, 1.3, -0.5, 0, 0.5, 2.5, 3.2, 2.6], "s": [0, 0, -1.6, -2, -1.6, -0.5, 0, 0]}
INFERIOR = {
    "q": (-0.025, 0.014, [0, -0.4, 0.25, 0.5, 0.4, 0.1, 0, 0]),
    "r": [0.7, 0.3, *NORMAL["r"][2][2:]],
}
CASES = {
    "atrial_fibrillation": drawn(IRREGULAR_S, p=[0] * 8),
    "atrial_flutter": flutter(),
    "paced_rhythm": with_spikes(drawn(p=[0] * 8, **WIDE), 0.09),
    "left_ventricular_hypertrophy": drawn(**HIGH),
    "anterior_infarct_pattern": drawn(
        q=[0, 0, -0.1, -0.2, -0.2, 0, 0, 0], r=[0.7, 1.1, -0.6, -1, -0.8, 0.6, 1.2, 1.1]
    ),
    "inferior_infarct_pattern": drawn(**INFERIOR),
    "st_t_abnormality": drawn(t=[0, -0.15, 0.05, 0.3, 0.1, -0.25, -0.3, -0.2]),
    "left_anterior_fascicular_block": drawn(
        r=[0.7, 0.1, *NORMAL["r"][2][2:]], s=[0.1, -0.8, *NORMAL["s"][2][2:]]
    ),
    "incomplete_right_bundle_branch_block": drawn(
        late=(0.048, 0.009, [-0.15, -0.1, 0.35, 0.2, 0, -0.1, -0.15, -0.15])
    ),
    "low_voltage": drawn() * np.repeat([0.35, 1], 6),
    "limb_lead_reversal": with_arms_swapped(drawn()),
}


def test_a_normal_ecg_is_normal_also_at_55_bpm_and_with_minus_avr():
    assert read(drawn())[1] == {}
    slow, found = read(drawn(np.arange(0.5, 9.7, 60 / 55)))
    assert (slow.summary["impression"], list(found)) == ("normal", ["bradycardia"])
    assert set(slow["beats"]["label"]) == {"N"}
    names = [name.replace("aVR", "-aVR") for name in STANDARD_LEADS]
    cabrera, _ = read(drawn() * [-1 if "-" in name else 1 for name in names], channels=names)
    assert cabrera.summary["impression"] == "normal"


@pytest.mark.parametrize("finding", CASES)
def test_each_finding_is_named_alike_at_500_and_100_hz(finding):
    result, found = read(CASES[finding])
    assert re.search(r"\d", found[finding])
    if finding != "paced_rhythm":
        slower, same = read(at_a_fifth(CASES[finding]), fs=100)
        assert (set(same), slower.summary["impression"]) == (
            set(found),
            result.summary["impression"],
        )


def test_ectopic_beats_are_counted():
    beats_s = np.delete(REGULAR_S, [4, 8])
    ventricular = drawn(REGULAR_S[[4, 8]] - 0.3, p=[0] * 8, **WIDE)
    assert read(drawn(beats_s) + ventricular)[1]["ventricular_ectopy"].startswith("2 of 11")
    early_s = REGULAR_S - 0.3 * (np.arange(11) >= 6)
    assert list(read(drawn(early_s))[1]) == ["supraventricular_ectopy"]


@pytest.mark.parametrize("changes", [INFERIOR, WIDE, {"beats_s": IRREGULAR_S, "p": [0] * 8}])
def test_reversed_arms_give_no_finding_from_the_limb_leads(changes):
    result, found = read(with_arms_swapped(drawn(**changes)))
    assert "limb_lead_reversal" in found and result.summary["impression"] != "normal"
    assert not [
        name for name in (*found, *result["alerts"]["finding"]) if re.search("axis|infarct", name)
    ]


@pytest.mark.parametrize(("ventricular_beats", "is_judged"), [(6, True), (11, False)])
def test_a_shape_is_withheld_only_if_it_is_hardly_ever_conducted(
    tmp_path, ventricular_beats, is_judged
):
    rows = (
        f"label,{at * FS:.0f},,{'V' if index < ventricular_beats else 'N'}\n"
        for index, at in enumerate(REGULAR_S)
    )
    (edits := tmp_path / "edits.csv").write_text("action,sample,end,label\n" + "".join(rows))
    assert ("wide_qrs" in read(drawn(**WIDE), edits=edits)[1]) == is_judged


def test_dextrocardia_is_no_reversal():
    leads = with_arms_swapped(drawn())
    leads[:, 6:] = leads[:, [7, 6, 6, 6, 6, 6]] * [1, 1, 0.7, 0.5, 0.4, 0.3]
    _, found = read(leads)
    assert "limb_lead_reversal" not in found and "right_axis_deviation" in found


@pytest.mark.parametrize("height_mv", [0.3, 6])
def test_a_paced_qrs_is_measured_from_after_the_spike_and_not_judged(height_mv):
    leads = drawn(p=[0] * 8, **WIDE)
    (plain, _), (paced, found) = read(leads), read(with_spikes(leads, 0.1, height_mv))
    assert paced["measurements"]["qrs_ms"][-1] == pytest.approx(
        plain["measurements"]["qrs_ms"][-1], abs=5
    )
    assert (list(found), paced.summary["impression"]) == (["paced_rhythm"], "abnormal")


def test_atrial_pacing_leaves_the_qrs_to_be_judged():
    _, found = read(with_spikes(drawn(**HIGH), 0.22))
    assert found["paced_rhythm"].startswith("atrial spikes before 11")
    assert "left_ventricular_hypertrophy" in found


@pytest.mark.parametrize("v4", [0, np.nan, np.random.default_rng(0).normal(0, 1, len(TIME_S))])
def test_a_lost_lead_is_never_normal(v4):
    leads = drawn()
    leads[:, 9] = v4
    summary = read(leads)[0].summary
    assert (summary["impression"], summary["impression_because"][-2:]) == ("unreadable", "V4")


@pytest.mark.parametrize(
    ("leads", "options"),
    [
        (drawn(**HIGH), {"unit": None}),
        (drawn() * 1000, {}),
        (drawn()[:, :6], {"channels": STANDARD_LEADS[:6]}),
        (drawn()[:900], {}),
        (np.vstack([drawn(), np.zeros((10_000, 12))]), {}),
        (np.random.default_rng(0).normal(0, 0.2, (5000, 12)), {}),
    ],
    ids=["no unit", "wrong unit", "six leads", "short", "mostly flat", "noise"],
)
def test_what_cannot_be_read_is_unreadable(leads, options):
    result, found = read(leads, **options)
    assert (result.summary["impression"], found) == ("unreadable", {})


def test_leads_that_cover_a_quarter_of_the_time_each():
    leads = drawn(**HIGH)
    is_recorded = (TIME_S[:, None] // 2.5 == np.arange(12) // 3) | (np.arange(12) == 1)
    (whole, expected), (parts, found) = read(leads), read(np.where(is_recorded, leads, np.nan))
    assert set(found) == set(expected)
    assert parts["measurements"]["qt_ms"][-1] == pytest.approx(
        whole["measurements"]["qt_ms"][-1], abs=10
    )


def test_a_longer_record_has_episodes_whatever_the_chunks():
    leads = np.vstack([drawn(), CASES["atrial_fibrillation"], drawn()[:1000]])
    whole, pieces = (read(leads, chunk=size)[0] for size in (None, 1777))
    assert whole["findings"]["evidence"].tolist() == pieces["findings"]["evidence"].tolist()
    assert whole["alerts"].to_pandas().equals(pieces["alerts"].to_pandas())
    (row,) = np.flatnonzero(whole["findings"]["finding"] == "atrial_fibrillation")
    assert 10 <= whole["findings"]["start_s"][row] < whole["findings"]["end_s"][row] <= 20


def test_the_limits_follow_age_and_sex():
    raised = drawn(st=(0.09, 0.07, [0, 0, 0, 0.27, 0.27, 0, 0, 0]))
    woman = read(raised, {"ecg.sex": "female", "ecg.age_years": 30})[1]["anterior_st_elevation"]
    assert "(>= 0.15); female, 30 years" in woman
    assert "anterior_st_elevation" not in read(raised, {"ecg.sex": "male", "ecg.age_years": 30})[1]
    assert "2.8), R aVL" in read(drawn(**HIGH))[1]["left_ventricular_hypertrophy"]
    assert (
        "2.0), R aVL"
        in read(drawn(**HIGH), {"ecg.sex": "female"})[1]["left_ventricular_hypertrophy"]
    )


def test_a_child_is_not_judged_as_an_adult():
    result, found = read(drawn(np.arange(0.5, 9.7, 0.55), **HIGH), {"ecg.age_years": 4})
    assert "left_ventricular_hypertrophy" not in found
    assert "by adult limits in a child" in found["tachycardia"]
    assert result.summary["impression"] == "borderline" and "child" in result.warnings[-1]


@pytest.mark.parametrize(
    ("says", "impression"),
    [("", "normal"), ("blind", "borderline"), ("possible", "borderline"), ("likely", "abnormal")],
)
def test_the_impression_follows_the_rules_that_are_there(
    fresh_registry, tmp_path, says, impression
):
    (tmp_path / "theirs.py").write_text(STRANGER)
    fresh_registry.load_file(tmp_path / "theirs.py")
    theirs = {"use": "acme.theirs", "inputs": "flag.windows", "joins": "all_findings"}
    changes = {"flag.hypertrophy": None, "theirs": theirs | {"with": {"says": says}}}
    assert read(drawn(**HIGH), changes)[0].summary["impression"] == impression


def test_a_rejected_finding_no_longer_counts(tmp_path):
    (edits := tmp_path / "edits.csv").write_text(
        "action,sample,end,label\nreject,0,5000,left_ventricular_hypertrophy\n"
    )
    assert read(drawn(**HIGH), edits=edits)[0].summary["impression"] == "normal"


def test_flutter_is_not_ruled_out_in_fibrillation(tmp_path):
    result = read(CASES["atrial_fibrillation"], out=tmp_path / "out")[0]
    assert result.info["finding_states"]["atrial_flutter"] == "not looked for"


def test_floors_on_the_validation_records(headers):
    headers("ptbxl100", "validation")
    truths = diagnoses("ptbxl100", "validation")
    given = {}
    for header in truths:
        result = flowecg.run("resting12", header)
        names = {result.summary["impression"], *result["findings"]["finding"].tolist()}
        given[header] = names | {ATRIAL for name in ATRIAL.split(" or ") if name in names}

    def f1(*names):
        pairs = [(t[n], n in given[h]) for h, t in truths.items() for n in names]
        return 2 * sum(map(all, pairs)) / sum(map(sum, pairs))

    shapes = (
        "left_anterior_fascicular_block",
        "left_ventricular_hypertrophy",
        "anterior_infarct_pattern",
        "inferior_infarct_pattern",
    )
    assert f1("normal") >= 0.8
    assert f1(ATRIAL) >= 0.7
    assert f1("st_t_abnormality") >= 0.64
    assert f1(*shapes) >= 0.55
    assert sum("limb_lead_reversal" in each for each in given.values()) <= 1
