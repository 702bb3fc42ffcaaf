import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowecg import BeatLog, InputError, Signal, Spans, run
from flowecg.testing import apply_node, assert_same
from flowecg_hrv import artefacts

STEADY = 800 + 20 * np.sin(np.arange(200.0))


def spoilt(at, count, replacement):
    return np.concatenate([STEADY[:at], replacement, STEADY[at + count :]])


CASES = {
    "missed": (spoilt(90, 2, [STEADY[90:92].sum()]), ["split"]),
    "extra": (spoilt(90, 1, [300, STEADY[90] - 300]), ["removed", "merged"]),
    "ectopic": (spoilt(90, 2, STEADY[90:92] + np.array([-250, 250])), ["interpolated"] * 2),
    "short": (spoilt(90, 1, [520]), ["interpolated"]),
    "long": (spoilt(90, 1, [1150]), ["interpolated"]),
}


@pytest.mark.parametrize("kind", CASES)
def test_each_artefact_is_named_listed_and_mended(as_beats, kind):
    rr_ms, actions = CASES[kind]
    cleaned = apply_node("rr.clean", beats=as_beats(rr_ms))
    assert set(cleaned["changes"]["kind"]) == {kind}
    assert list(cleaned["changes"]["action"]) == actions
    np.testing.assert_allclose(cleaned["intervals"]["nn_ms"][1:], STEADY, atol=25)
    assert (np.diff(cleaned["intervals"]["sample"]) > 0).all()


@pytest.mark.parametrize("kind", CASES)
def test_exclusion_invents_nothing(as_beats, kind):
    rr_ms, actions = CASES[kind]
    cleaned = apply_node("rr.clean", {"correction": "exclude"}, beats=as_beats(rr_ms))
    nn_ms = cleaned["intervals"]["nn_ms"][1:]
    assert list(cleaned["changes"]["action"]) == ["excluded"] * len(actions)
    assert np.isnan(nn_ms).sum() == len(actions)
    np.testing.assert_array_equal(nn_ms[~np.isnan(nn_ms)], rr_ms[~np.isnan(nn_ms)])


def test_a_cluster_of_missed_beats_adds_no_variation(as_beats):
    random = np.random.default_rng(0)
    true_ms = random.normal(520, 8, 200)
    lost = [60, 62, 64, 66, 73, 75, 120, 140, 160]
    rr_ms = np.diff(np.delete(true_ms.cumsum(), lost))
    rr_ms[np.flatnonzero(rr_ms > 800)[-3:]] += [90, -80, 85]
    nn_ms = apply_node("rr.clean", beats=as_beats(rr_ms))["intervals"]["nn_ms"]
    rmssd_ms = [np.sqrt(np.nanmean(np.diff(each) ** 2)) for each in (nn_ms, true_ms)]
    assert rmssd_ms[0] == pytest.approx(rmssd_ms[1], rel=0.07)


@pytest.mark.parametrize("chunk", [None, 777])
def test_the_intervals_beside_a_mark_on_an_artefact_are_excluded(chunk):
    samples, at = np.arange(200, 10_000, 200), np.arange(10_200)
    lead = np.exp(-0.5 * ((at[:, None] - samples) / 2.5) ** 2).sum(axis=1)
    samples[30] += 10
    lead += np.exp(-0.5 * ((at - samples[30]) / 5) ** 2)
    inputs = {"signal": Signal(lead, 250), "beats": BeatLog(250).emit(samples, len(at))}
    changes = apply_node("hrv.standard", chunk=chunk, **inputs)["changes"]
    assert changes["sample"].tolist() == samples[30:32].tolist()
    assert set(changes["kind"]) == {"unreadable"}
    assert not len(apply_node("hrv.standard", {"correction": "labels"}, **inputs)["changes"])


@pytest.mark.parametrize(("marker", "scale"), [(65535, 1), (65535, 1000), (2**32 - 1, 1)])
def test_a_devices_marker_is_a_gap(tmp_path, marker, scale):
    np.savetxt(tmp_path / "rr.txt", np.insert(STEADY.round(), [50, 120], marker) / scale, "%.3f")
    result = run("rr", tmp_path / "rr.txt")
    assert (result["intervals"]["kind"][1:] == "gap").sum() == 2
    assert not len(result["findings"]) and not len(result["changes"])


def test_no_correction_keeps_every_interval(as_beats):
    rr_ms, _ = CASES["missed"]
    cleaned = apply_node("rr.clean", {"correction": "none"}, beats=as_beats(rr_ms))
    np.testing.assert_array_equal(cleaned["intervals"]["nn_ms"][1:], rr_ms)
    assert not len(cleaned["changes"])


def test_deep_breathing_and_a_change_of_rate_are_left_alone(as_beats, tones):
    for rr_ms in (tones({0.2: 140}, 1000), np.concatenate([STEADY, STEADY - 200])):
        assert not len(apply_node("rr.clean", beats=as_beats(rr_ms))["changes"])


@pytest.mark.parametrize("column", ["usable", "reliable"])
def test_an_interval_that_touches_a_bad_span_is_excluded(as_beats, column):
    beats = as_beats(np.full(100, 1000.0))
    columns = {"start": [0, 10_500], "end": [10_500, 20_500], column: [True, False]}
    quality = Spans(columns, fs=1000, until=beats.until)
    changes = apply_node("rr.clean", beats=beats, quality=quality)["changes"]
    assert list(changes["sample"]) == list(range(11_000, 22_000, 1000))
    assert set(changes["kind"]) == {"unusable"}


def test_spans_that_judge_nothing_are_refused(as_beats):
    spans = Spans({"start": [0], "end": [1]}, fs=1000, until=1)
    with pytest.raises(InputError, match="usable"):
        apply_node("rr.clean", beats=as_beats(STEADY), quality=spans)


def test_bigeminy_is_excluded_with_a_warning(as_beats):
    warnings = []
    rr_ms = np.concatenate([STEADY[:50], np.tile([500.0, 1100.0], 100)])
    cleaned = apply_node("rr.clean", beats=as_beats(rr_ms), warnings=warnings)
    assert np.isnan(cleaned["intervals"]["nn_ms"][-190:-10]).all()
    assert "HRV is doubtful" in warnings[0]


@given(
    st.lists(st.sampled_from([800, 810, 790, 820, 400, 300, 1600, 2400, 9000, np.nan]), min_size=1),
    st.integers(700, 90_000),
)
def test_any_series_gives_ordered_plausible_intervals_in_any_chunks(as_beats, rr_ms, chunk):
    beats = as_beats(np.tile(np.array(rr_ms, float), 6))
    whole = apply_node("rr.clean", beats=beats)
    assert (np.diff(whole["intervals"]["sample"]) > 0).all()
    nn_ms = whole["intervals"]["nn_ms"]
    assert not ((nn_ms < 250) | (nn_ms > 2500)).any()
    for port, rows in apply_node("rr.clean", beats=beats, chunk=chunk * 5).items():
        assert_same(rows, whole[port])


def test_thresholds_equal_a_plain_version():
    rr_ms = np.random.default_rng(0).normal(900, 25, 200)
    limits = artefacts.Limits(5.2, 1.0, 250.0, 2500.0)
    found = artefacts.find_thresholds(np.cumsum(rr_ms) / 1000, rr_ms, limits)
    medians = np.array([np.median(rr_ms[max(i - 5, 0) : i + 6]) for i in range(200)])
    np.testing.assert_allclose(found.median_ms, medians)
    offsets = (rr_ms - medians)[55:146]
    offsets[offsets < 0] *= 2
    plain = [np.ptp(np.percentile(v, [25, 75])) * 2.6 for v in (np.diff(rr_ms[54:146]), offsets)]
    assert [found.step_ms[100], found.offset_ms[100]] == pytest.approx(plain)


@given(st.lists(st.sampled_from([1.0, 2.0, 2.0, 5.0, 7.5, np.nan]), min_size=1), st.randoms())
def test_sliding_quartiles_equal_numpys(values, random):
    edges = [sorted(random.choices(range(len(values) + 1), k=8)) for _ in range(2)]
    first, end = np.min(edges, axis=0), np.max(edges, axis=0)
    found = artefacts.sliding_quartiles(np.array(values), first, end)
    for column, a, b in zip(found.T, first, end, strict=True):
        known = [each for each in values[a:b] if each == each]
        plain = np.percentile(known or [np.nan], [25, 50, 75])
        np.testing.assert_allclose(column, [len(known), *plain])


@pytest.mark.parametrize("record", ["100", "116", "119", "214"])
def test_ectopic_beats_are_found_as_the_experts_label_them(expert_beats, record):
    samples, labels = expert_beats(record)
    changes = apply_node("rr.clean", beats=BeatLog(360).emit(samples, 650_000))["changes"]
    changed, normal = np.isin(samples, changes["sample"])[1:], np.isin(labels, ["N", "L"])
    between_normals = normal[1:] & normal[:-1]
    assert changed[~between_normals].mean() > 0.95
    assert changed[between_normals].mean() < 0.01


@pytest.mark.parametrize(("hertz", "swing_ms"), [(0.25, 200), (0.2, 250), (0.27, 180), (0.1, 250)])
def test_strong_sinus_arrhythmia_is_left_alone_but_a_missed_beat_in_it_is_not(
    as_beats, tones, hertz, swing_ms
):
    rr_ms = tones({hertz: swing_ms}, 1000)
    rr_ms += np.random.default_rng(0).normal(0, 10, len(rr_ms))
    assert not len(apply_node("rr.clean", beats=as_beats(rr_ms))["changes"])
    missed = np.concatenate([rr_ms[:150], [rr_ms[150:152].sum()], rr_ms[152:]])
    assert missed[150] in apply_node("rr.clean", beats=as_beats(missed))["changes"]["rr_ms"]
