import numpy as np
import pytest

from flowecg import Quality, Spans
from flowecg.testing import check_node

ONE_RATE = {"rates_hz": (130.4,)}
SHORT_EPISODES = {"max_episode_s": 10}


def windows(signal, length_s):
    starts = np.arange(0, len(signal), round(length_s * signal.fs))
    return {"start": starts, "end": np.append(starts[1:], len(signal))[: len(starts)]}


def quality(signal):
    columns = windows(signal, 2.0)
    usable = np.arange(len(columns["start"])) % 7 != 6
    return Quality({**columns, "usable": usable}, fs=signal.fs, until=len(signal))


def labelled(beats, text):
    labels = np.resize(list(text), len(beats))
    return beats.with_columns({"label": labels, "confidence": np.full(len(beats), 0.9)})


def test_labels():
    inputs = lambda signal, _: {"quality": quality(signal)}  # noqa: E731
    check_node("rhythm.labels", role="classifier", channels=("II", "V1"), inputs=inputs, **ONE_RATE)


def test_relabel():
    def inputs(signal, beats):
        columns = windows(signal, 1.0)
        columns["fibrillation"] = np.arange(len(columns["start"])) % 5 > 2
        spans = Spans(columns, fs=signal.fs, until=len(signal))
        return {"beats": labelled(beats, "NS"), "fibrillation": spans}

    check_node("rhythm.relabel", inputs=inputs, **ONE_RATE)


@pytest.mark.parametrize(
    ("node", "labels"),
    [
        ("ventricular_run", "NVVVVNVVV"),
        ("supraventricular_run", "NSSSSNSSS"),
        ("ventricular_couplet", "NVVNVVV"),
        ("bigeminy", "NVNVNVNVN"),
        ("trigeminy", "NNVNNVNNVNNVN"),
    ],
)
def test_pattern_rules(node, labels):
    inputs = lambda _, beats: {"beats": labelled(beats, labels)}  # noqa: E731
    check_node(f"rhythm.{node}", SHORT_EPISODES, role="rule", inputs=inputs, **ONE_RATE)


def test_pause():
    inputs = lambda signal, _: {"signal": signal, "quality": quality(signal)}  # noqa: E731
    check_node(
        "rhythm.pause", {"pause_ms": 880, **SHORT_EPISODES}, role="rule", inputs=inputs, **ONE_RATE
    )


def test_rate():
    settings = {"bradycardia_bpm": 71, "tachycardia_bpm": 70, "window_s": 4, **SHORT_EPISODES}
    inputs = lambda signal, _: {"quality": quality(signal)}  # noqa: E731
    check_node("rhythm.rate", settings, role="rule", inputs=inputs, **ONE_RATE)
