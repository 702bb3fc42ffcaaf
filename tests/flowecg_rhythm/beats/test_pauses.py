"""Pauses and standstill, on made leads whose beats are known."""

import numpy as np
import pytest

import flowecg
from flowecg import BeatLog, Quality, Signal
from flowecg.testing import apply_node, assert_same, check_node

FS = 250
STEADY = [0.8] * 8


def pauses(signal, beats, node="rhythm.pause", settings=None, **others):
    """Rows of start and end in s, and certainty. They must not depend on the chunks."""
    whole, pieces = (
        apply_node(node, settings, signal=signal, beats=beats, chunk=chunk, **others)
        for chunk in (None, 333)
    )
    for table in whole:
        assert_same(pieces[table], whole[table], table)
    found = whole["findings"]
    return [
        (pytest.approx(start, abs=0.3), pytest.approx(end, abs=0.3), certainty)
        for start, end, certainty in zip(
            found["start_s"], found["end_s"], found["certainty"], strict=True
        )
    ]


def with_pause(ecg, length_s):
    """The pause begins at 6.4 s."""
    return ecg("N" * 12, [*STEADY, length_s, *STEADY[:3]])


def marked(signal, *samples):
    return BeatLog(FS).emit(np.sort(np.concatenate(samples)).astype(int), len(signal))


def told(signal, start_s, end_s, reason, **columns):
    spans = {"start": [start_s * FS], "end": [end_s * FS], "usable": [not reason]}
    return Quality(spans | {"reason": [reason], **columns}, fs=FS, until=len(signal))


@pytest.mark.parametrize("length_s", [2.0, 7.0, 90.0])
def test_a_standstill_is_a_pause_however_long(ecg, length_s):
    signal, beats = ecg("N" * 7, [0.8, 0.8, 0.8, length_s, 3.0, 1.96, 0.8])
    flags = apply_node("rhythm.pause", signal=signal, beats=beats, chunk=333)
    assert flags["findings"]["value"].tolist() == [1000 * length_s, 3000]
    assert flags["findings"]["certainty"].tolist() == ["likely"] * 2
    assert flags["alerts"]["time_s"][:2].tolist() == pytest.approx([4.4, 2.4 + length_s])


WHOLE, SPLIT = [(6.4, 14.4, "likely")], [(6.4, 9, "possible"), (11, 14.4, "possible")]


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("p waves", WHOLE),
        ("hum", WHOLE),
        ("wander", WHOLE),
        ("tremor", [(6.4, 14.4, "possible")]),
        ("flat", [(6.4, 14.4, "possible")]),
        ("gap", SPLIT),
        ("heavy noise", SPLIT),
        ("missed beats", [(6.4, 9.2, "possible"), (10.9, 14.4, "possible")]),
    ],
)
def test_doubtful_signal_makes_a_pause_possible(ecg, fault, expected):
    signal, beats = with_pause(ecg, 8)
    lead, times = signal.lead().copy(), np.arange(2 * FS) / FS
    noise = np.random.default_rng(0).normal(size=2 * FS)
    lead[9 * FS : 11 * FS] = {
        "p waves": 0.2 * np.sin(np.pi * times / 0.8) ** 80,
        "hum": 0.3 * np.sin(2 * np.pi * 50 * times),
        "wander": 0.8 * np.sin(np.pi * times) + 0.01 * noise,
        "tremor": 0.18 * np.sin(2 * np.pi * 7 * times),
        "flat": 0.0,
        "gap": np.nan,
        "heavy noise": 2 * noise,
        "missed beats": lead[150:650],
    }[fault]
    assert pauses(signal.with_data(lead), beats) == expected


@pytest.mark.parametrize("fault", ["gap", "flat", "saturation"])
def test_a_dead_lead_between_beats_is_no_pause(ecg, fault):
    signal, beats = with_pause(ecg, 6)
    lead, dead = signal.lead().copy(), slice(int(6.8 * FS), 12 * FS)
    recovery = 3 * np.exp(-np.arange(dead.stop - dead.start) / (1.5 * FS))
    lead[dead] = {"gap": np.nan, "flat": 0.0, "saturation": lead[dead] + recovery}[fault]
    assert pauses(signal.with_data(lead), beats) == []


@pytest.mark.parametrize(
    ("reason", "expected"),
    [
        ("no heartbeat", WHOLE),
        ("noise", [(6.4, 14.4, "possible")]),
        ("excluded", []),
        ("ventricular fibrillation", []),
    ],
)
def test_what_other_nodes_say_of_the_signal(ecg, reason, expected):
    signal, beats = with_pause(ecg, 8)
    assert pauses(signal, beats, quality=told(signal, 7, 14, reason)) == expected


@pytest.mark.parametrize(("probability", "expected"), [(0.9, []), (0.2, [(6.4, 8.9, "likely")])])
def test_a_pause_may_begin_before_fibrillation_is_closed(ecg, probability, expected):
    signal, beats = with_pause(ecg, 2.5)
    episode = told(signal, 4, 9, "ventricular fibrillation", probability=[probability])
    assert pauses(signal, beats, fibrillation=episode) == expected


def test_one_small_beat_makes_no_short_pause(ecg):
    signal, beats = ecg("N" * 12, [*STEADY, 1.2, 1.2, 0.8, 0.8])
    lead = signal.lead().copy()
    lead[7 * FS : int(8.2 * FS)] *= 0.05
    assert pauses(signal.with_data(lead), beats) == []


@pytest.mark.parametrize("unit", ["mV", "unknown"])
def test_a_standstill_at_either_end_could_be_a_lost_electrode(ecg, unit):
    signal, beats = ecg("N" * 10, [6, *STEADY, 20])
    lead = Signal(signal.data[: 24 * FS], FS, unit=unit)
    beats = marked(lead, beats["sample"][:-1])
    assert pauses(lead, beats) == [(0, 6, "possible"), (12.4, 24, "possible")]
    found = apply_node("rhythm.pause", signal=lead, beats=beats)["findings"]
    assert all("lost electrode" in each for each in found["evidence"])


def test_marks_on_p_waves_do_not_hide_a_standstill_or_a_slow_rate(ecg):
    signal, beats = ecg("N" * 14, [*STEADY, 8, *[2.4] * 5])
    waves = np.setdiff1d(np.arange(1800, len(signal) - 200, 200), beats["sample"])
    lead = signal.lead() + 0.15 * np.exp(
        -(((np.arange(len(signal))[:, None] - waves) / 8) ** 2)
    ).sum(1)
    signal, beats = signal.with_data(lead), marked(signal, beats["sample"], waves)
    assert pauses(signal, beats, "rhythm.asystole") == [(6.4, 14.4, "possible")]
    assert pauses(signal, beats, "rhythm.extreme_rate") == [(6.4, 26.4, "possible")]


def test_beats_that_shrink_are_no_pause(ecg):
    signal, beats = ecg("N" * 40, [0.8] * 40, noise_mv=0.002)
    lead = signal.lead() * np.where(np.arange(len(signal)) < 2500, 1, 0.12)
    assert pauses(signal.with_data(lead), beats) == []


@pytest.mark.parametrize(("unread", "expected"), [("", []), ("V1", WHOLE)])
def test_a_qrs_in_any_readable_lead_ends_a_pause(ecg, unread, expected):
    (signal, beats), (other, _) = with_pause(ecg, 8), ecg("N" * 21, [0.8] * 21)
    both = signal.with_data(np.hstack([signal.data, -0.7 * other.data]), channels=["II", "V1"])
    assert pauses(both, beats, quality=told(signal, 7, 14, "", unread_leads=[unread])) == expected


def test_a_long_standstill_comes_in_parts(ecg):
    found = pauses(*with_pause(ecg, 25), settings={"max_episode_s": 10})
    assert [each[:2] for each in found] == [(6.4, 16.4), (16.4, 26.4), (26.4, 31.4)]


def test_the_alert_opens_while_the_standstill_lasts(ecg):
    lead = ecg("N" * 17, [*STEADY, *STEADY, 30])[0].lead()
    with flowecg.stream("bedside", fs=FS, unit="mV") as stream:
        alerts = stream.push(lead[: 23 * FS])["alerts"]
    assert (alerts["finding"].tolist(), alerts["state"].tolist()) == (["asystole"], ["opened"])


@pytest.mark.parametrize(
    ("long_ms", "expected"),
    [(2100, ["possible"]), (3200, ["possible"]), (2600, ["likely"]), (65535, [])],
)
def test_from_intervals_alone_a_multiple_is_doubtful_and_a_marker_is_a_gap(long_ms, expected):
    samples = np.cumsum([1050] * 10 + [long_ms] + [1050] * 10)
    beats = BeatLog(1000).emit(samples, samples[-1] + 1)
    assert apply_node("rhythm.pause", beats=beats)["findings"]["certainty"].tolist() == expected


def test_contract_of_asystole():
    inputs = lambda signal, _: {"signal": signal}  # noqa: E731
    settings = {"pause_ms": 880, "max_episode_s": 10}
    check_node("rhythm.asystole", settings, channels=("II", "V1"), inputs=inputs, rates_hz=(60.0,))
