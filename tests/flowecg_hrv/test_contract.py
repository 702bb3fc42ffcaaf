import numpy as np
import pytest

from flowecg import Spans
from flowecg.testing import apply_node, check_node
from tests.shipped import node_names

NAMES = node_names("hrv.*", "rr.*", "breathing.*")
WINDOWS = {"window_s": 60, "step_s": 25}


def inputs(signal, beats):
    peaks = np.delete(beats["sample"], np.s_[7::23])
    rr_ms = np.diff(peaks, prepend=np.nan) * 1000 / signal.fs
    beats = type(beats)(
        {"sample": peaks, "time_s": peaks / signal.fs, "rr_ms": rr_ms},
        fs=signal.fs,
        until=beats.until,
    )
    starts = np.arange(0, len(signal), round(5 * signal.fs))
    ends = np.minimum(starts + round(5 * signal.fs), len(signal))
    columns = {"start": starts, "end": ends, "usable": np.arange(len(starts)) % 13 != 2}
    fibrillation = columns | {"fibrillation": np.arange(len(starts)) % 17 == 9}
    beats = beats.with_columns({"label": np.resize(list("N" * 30 + "VNNNPNNS"), len(beats))})
    measured = apply_node("hrv.measures", WINDOWS, intervals=beats)
    tachogram = apply_node("hrv.tachogram", windows=measured["windows"])
    return {
        "beats": beats,
        "quality": Spans(columns, fs=signal.fs, until=len(signal)),
        "signal": signal,
        "fibrillation": Spans(fibrillation, fs=signal.fs, until=len(signal)),
        "breathing": Spans(
            columns | {"breaths_per_min": 6.0 + np.arange(len(starts)) % 7},
            fs=signal.fs,
            until=len(signal),
        ),
        "intervals": beats,
        "windows": measured["windows"],
        "tachogram": tachogram,
        "hrv": apply_node("hrv.zoom_fft", tachogram=tachogram)["hrv"],
    }


@pytest.mark.parametrize("name", NAMES)
def test_contract(name, tmp_path):
    settings = dict(WINDOWS) if name in ("hrv.measures", "hrv.standard") else {}
    if name == "hrv.standard":
        settings["segments"] = str(tmp_path / "segments.csv")
        (tmp_path / "segments.csv").write_text("name,start_s,end_s\nb,50.5,400\na,0,70\n")
    check_node(name, settings, inputs=inputs, rates_hz=(130.4, 250.0), duration_s=150.0)
