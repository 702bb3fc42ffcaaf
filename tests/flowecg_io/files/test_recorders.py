"""Files of recording software and watches: AcqKnowledge, LabChart, OpenSignals and FIT."""

import struct
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

from flowecg import Annotation, InputError


def test_acqknowledge_equals_its_own_text_export(data, save, read):
    pytest.importorskip("bioread")
    path = data / "formats/r42_test.acq"
    signal, exported = (read(each).payload for each in (path, data / "devices/biopac_export.txt"))
    assert (signal.channels, signal.fs, signal.unit) == (exported.channels, 1000, "mV")
    np.testing.assert_allclose(signal.data, exported.data, atol=1e-5)
    with pytest.raises(InputError, match="cut off"):
        read(save(path.read_bytes()[:40_000]))


def fit(rr_ms, pause_after, pause_s):
    """A record each second, followed by the intervals that have ended in it."""
    crc = pytest.importorskip("fitdecode.utils").compute_crc
    body = struct.pack("<BBBHB3B", 0x40, 0, 0, 20, 1, 253, 4, 0x86)
    body += struct.pack("<BBBHB3B", 0x41, 0, 0, 78, 1, 0, 10, 0x84)
    ends_s = np.cumsum(rr_ms) / 1000 + pause_s * (np.arange(len(rr_ms)) >= pause_after)
    for second in np.unique(ends_s.astype(int)):
        values = [*rr_ms[ends_s.astype(int) == second], *[0xFFFF] * 5][:5]
        body += struct.pack("<BI", 0, 1_000_000_000 + second) + struct.pack("<B5H", 1, *values)
    content = struct.pack("<BBHI4s", 12, 0x10, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", crc(content))


def test_fit_gives_every_interval_and_its_pauses(save, read, read_rr):
    rr_ms = np.rint(450 + 30 * np.sin(np.arange(400))).astype(int)
    content = fit(rr_ms, 200, 60)
    beats = read_rr(save(content)).payload
    np.testing.assert_array_equal(beats["rr_ms"], np.insert(rr_ms * 1.0, [0, 200], np.nan))
    assert beats["time_s"][-1] == pytest.approx(rr_ms.sum() / 1000 + 60, abs=1)
    assert read_rr.context.start_time.isoformat() == "2021-09-08T01:46:40+00:00"
    assert "cut off" in read_rr(save(content[:-9])).warnings
    with pytest.raises(InputError, match="pipeline `rr`"):
        read(save(content))
    with pytest.raises(InputError, match="HRV logging"):
        read_rr(save(fit(rr_ms[:0], 0, 0)))


def encoded(messages):
    sdk = pytest.importorskip("garmin_fit_sdk")
    encoder = sdk.Encoder()
    for number, fields in messages:
        encoder.write_mesg({"mesg_num": number, **fields})
    return bytes(encoder.close())


@pytest.mark.parametrize("is_logged", [True, False])
def test_a_timer_stop_in_fit_is_a_gap_only_if_intervals_are_lost(is_logged, save, read_rr):
    rr_ms = np.rint(450 + 30 * np.sin(np.arange(400)))
    seconds, began = np.cumsum(rr_ms) // 1000, datetime(2024, 5, 1, tzinfo=UTC)
    events = {0: "start", 60: "stop_all", 90: "start", 177: "stop_all"}
    messages = []
    for second in range(180):
        stamp, is_stopped = {"timestamp": began + timedelta(0, second)}, 60 <= second < 90
        if second in events:
            messages.append((21, {**stamp, "event": "timer", "event_type": events[second]}))
        messages += [(20, stamp)] * (not is_stopped and second < 177)
        if is_logged or not is_stopped:
            messages.append((78, {"time": (rr_ms[seconds == second] / 1000).tolist()}))
    beats, warnings = read_rr(save(encoded(messages)))
    assert np.isnan(beats["rr_ms"][1:]).sum() == bool(warnings) == (not is_logged)
    assert beats["time_s"][-1] == pytest.approx(180, abs=1)


def test_fit_gives_the_beats_that_a_strap_stored(save, read_rr):
    ticks = 7_000_123 + np.cumsum(np.rint(700 + 50 * np.sin(np.arange(162))).astype(int))
    ticks[81:] += 20 * 1024
    began, messages = datetime(2024, 5, 1, tzinfo=UTC), []
    for first, *later in ticks.reshape(2, -1).tolist():
        seconds, fraction = divmod((first - ticks[0]) / 1024, 1)
        stamp = {"timestamp": began + timedelta(0, seconds), "fractional_timestamp": fraction}
        messages.append((132, {**stamp, "event_timestamp": [first / 1024], "filtered_bpm": [88]}))
        for eight in np.reshape(later, (-1, 8)).tolist():
            packed = sum(each % 4096 << 12 * n for n, each in enumerate(eight)).to_bytes(
                12, "little"
            )
            messages.append((132, {"event_timestamp_12": list(packed), "filtered_bpm": [88] * 8}))
    beats = read_rr(save(encoded(messages))).payload
    np.testing.assert_allclose(beats["time_s"], (ticks - ticks[0]) / 1024, atol=0.002)
    assert np.flatnonzero(np.isnan(beats["rr_ms"])).tolist() == [0, 81]
    assert read_rr.context.start_time == began


def test_acqknowledge_segments_lie_on_the_clock(lead, save, read, monkeypatch):
    """No library writes the format, so its headers are given as bioread would give them."""
    bioread = pytest.importorskip("bioread")
    began = datetime(2024, 5, 1, tzinfo=UTC)

    def marker(index, text, code="apnd", after_s=0):
        created_ms = (began.timestamp() + after_s) * 1000
        return bioread.biopac.EventMarker(0, index, text, None, None, created_ms, code)

    channel = SimpleNamespace(
        **{"name": "ECG", "units": "uV", "samples_per_second": 250, "frequency_divider": 1},
        **{"data_length": 0, "point_count": 5000, "raw_scale_factor": 1, "raw_offset": 0},
    )
    headers = SimpleNamespace(
        **{"samples_per_second": 250, "is_compressed": False, "data_start_offset": 0},
        datafile=SimpleNamespace(channels=[channel]),
        stream=lambda _: [[SimpleNamespace(buffer=part)] for part in np.split(lead, 5)],
        event_markers=[
            marker(2**32 - 500, "Segment 1"),
            marker(2500, "Segment 2", after_s=72),
            marker(3000, "task", "defl"),
            marker(9000, "Segment 3"),
        ],
    )
    monkeypatch.setattr(bioread.reader.Reader, "read_headers", lambda _: headers)
    signal, warnings = read(save(struct.pack("<2xi4xh4xd", 84, 1, 4.0)))
    np.testing.assert_allclose(signal.lead() * 1000, np.insert(lead, [2500] * 15_000, np.nan))
    assert read.context.start_time == began + timedelta(seconds=2) and "1 time(s)" in warnings
    assert read.context.annotations == [Annotation("Segment 2", 70), Annotation("task", 72)]


def test_labchart_for_matlab_has_blocks_and_comments(lead, tmp_path, read):
    content = {
        **{"data": lead, "datastart": [[1, 2001]], "dataend": [[2000, 5000]], "titles": ["ECG"]},
        **{"samplerate": [[250.0, 250.0]], "tickrate": [[1000.0], [1000.0]]},
        **{"blocktimes": [739373.5, 739373.5 + 1 / 1440], "unittext": ["uV"]},
        **{"unittextmap": [[1, 1]], "com": [[-1, 2, 4000, 1, 2]], "comtext": ["rest ", "stand"]},
    }
    savemat(tmp_path / "x.mat", content)
    signal = read(tmp_path / "x.mat").payload
    np.testing.assert_allclose(signal.lead() * 1000, np.insert(lead, [2000] * 13_000, np.nan))
    assert read.context.start_time == datetime(2024, 5, 1, 12)
    assert read.context.annotations == [Annotation("stand", 64)]
    assert len(read(tmp_path / "x.mat", recording=1).payload) == 3000
    assert read.context.annotations == [Annotation("stand", 4)]


@pytest.mark.parametrize("sensor", ["ECG", "RAW", "EDA"])
def test_opensignals_hdf5_has_a_start_a_sensor_and_a_counter(sensor, lead, tmp_path, read):
    kept = np.r_[:1000, 1010:5000]
    with pytest.importorskip("h5py").File(tmp_path / "x.h5", "w") as file:
        device = file.create_group("00:07:80:3B:46:61")
        device.attrs.update({"sampling rate": 250, "date": "2017-1-17", "time": "14:50:32.316"})
        device["raw/nSeq"], device["raw/channel_1"] = kept[:, None], lead[kept, None]
        device["digital/digital_1"], device["support/level_10/channel_1/mx"] = kept * 0, lead[::10]
        device["raw/channel_1"].attrs.update(label="CH1", sensor=sensor)
    if sensor == "EDA":
        with pytest.raises(InputError, match="EDA"):
            read(tmp_path / "x.h5")
        return
    signal = read(tmp_path / "x.h5").payload
    assert signal.channels == ("ECG" if sensor == "ECG" else "channel_1",)
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(signal.lead())), kept)
    assert read.context.start_time == datetime(2017, 1, 17, 14, 50, 32, 316_000)
