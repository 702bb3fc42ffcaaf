import struct
from datetime import datetime, timedelta

import numpy as np
import pytest

import flowecg
from flowecg import Annotation, InputError

BEGAN = datetime.fromisoformat("2020-12-24T08:30:05+01:00")


def chunk(tag, content, stream=None):
    content = struct.pack("<H", tag) + (struct.pack("<I", stream) if stream else b"") + content
    return struct.pack("<BI", 4, len(content)) + content


def stream_header(stream, kind, fs, value_type, labels, name=None, unit="uV"):
    channels = "".join(
        f"<channel><label>{each}</label><unit>{unit}</unit></channel>" for each in labels
    )
    text = (
        f"<info><name>{name or stream}</name><type>{kind}</type><channel_count>{len(labels)}"
        f"</channel_count><nominal_srate>{fs}</nominal_srate><channel_format>{value_type}"
        f"</channel_format><desc><channels>{channels}</channels></desc></info>"
    )
    return chunk(2, text.encode(), stream)


def samples(stream, stamps, values):
    rows = [
        (b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)) + value
        for stamp, value in zip(stamps, values, strict=True)
    ]
    return chunk(3, struct.pack("<BI", 4, len(rows)) + b"".join(rows), stream)


def xdf(lead):
    """Half of the ECG's chunks stamp only their first sample, and one chunk is lost."""
    parts = [
        b"XDF:",
        chunk(
            1, b"<info><version>1.0</version><datetime>2020-12-24T08:30:05+0100</datetime></info>"
        ),
        stream_header(1, "EEG", 100, "float32", ["Fz"]),
        stream_header(2, "ECG", 250, "int16", ["acc", "chest"]),
        stream_header(3, "Markers", 0, "string", ["event"]),
        samples(1, [50.0], [bytes(4)]),
        samples(3, [12.5], [b"\x01\x05stand"]),
        chunk(4, struct.pack("<dd", 12, 40), 3),
    ]
    for start in [*range(0, 1000, 100), *range(1100, len(lead), 100)]:
        stamps = [50 + n / 250 if n % 200 <= 100 else None for n in range(start, start + 100)]
        values = [struct.pack("<hh", 0, int(value)) for value in lead[start : start + 100]]
        parts.append(samples(2, stamps, values))
    return b"".join(parts)


def test_xdf_gives_the_ecg_stream_with_its_gaps_and_markers(lead, save, read):
    signal = read(save(xdf(lead))).payload
    assert (signal.channels, signal.fs, signal.unit) == (("chest",), 250, "mV")
    wanted = np.where(np.arange(5000) // 100 == 10, np.nan, lead)
    np.testing.assert_allclose(signal.lead() * 1000, wanted)
    assert read.context.annotations == [Annotation("stand", 2.5)]
    assert read.context.start_time.isoformat() == "2020-12-24T08:30:05+01:00"


def test_xdf_equals_the_library(lead, save, read):
    path = save(xdf(lead), "x.xdf")
    streams, _ = pytest.importorskip("pyxdf").load_xdf(path, select_streams=2)
    values = read(path).payload.lead() * 1000
    np.testing.assert_allclose(values[np.isfinite(values)], streams[0]["time_series"][:, 1])


def test_a_cut_off_xdf_gives_what_is_whole(lead, save, read):
    signal, warnings = read(save(xdf(lead)[:-7]))
    assert len(signal) == 4900 and "cut off" in warnings


def xdf_of(*parts):
    return (
        b"XDF:"
        + chunk(1, b"<info><datetime>2020-12-24T08:30:05+0100</datetime></info>")
        + b"".join(parts)
    )


def numbers(stream, stamps, values, kind="ECG", fs=130, label="ECG", **header):
    rows = np.zeros(len(stamps), "u1, <f8, <f8")
    rows["f0"], rows["f1"], rows["f2"] = 8, stamps, values
    parts = np.array_split(rows, len(rows) // 500 + 1)
    chunks = (chunk(3, struct.pack("<BI", 4, len(p)) + p.tobytes(), stream) for p in parts)
    return stream_header(stream, kind, fs, "double64", [label], **header) + b"".join(chunks)


def markers(stream, **times):
    texts = [bytes([1, len(name)]) + name.encode() for name in times]
    header = stream_header(stream, "Markers", 0, "string", ["event"])
    return header + samples(stream, times.values(), texts)


def offsets(stream, times, values):
    return b"".join(
        chunk(4, struct.pack("<dd", *each), stream) for each in zip(times, values, strict=True)
    )


def errors_in_samples(signal):
    """For a signal whose values are the true times of its samples."""
    times = signal.lead() * 1000
    return (times - times[0]) * signal.fs - np.arange(len(times))


@pytest.mark.parametrize("jitter_s", [0, 0.02])
def test_a_rate_off_its_nominal_one_is_measured(jitter_s, save, read):
    true = 900 + np.arange(243_000) / 130.268
    late = np.random.default_rng(0).normal(0, jitter_s, len(true) // 73 + 1).repeat(73)
    stamps = true + late[: len(true)]
    signal, warnings = read(save(xdf_of(numbers(1, stamps, true), markers(2, end=true[-500]))))
    np.testing.assert_allclose(signal.lead() * 1000, true, rtol=1e-12)
    assert np.abs(errors_in_samples(signal)).max() < 1 and "resampled" not in warnings
    assert read.context.annotations[0].start_s * signal.fs == pytest.approx(242_500, abs=1.5)


def test_markers_stay_on_their_samples_at_a_given_rate(save, read):
    true = 900 + np.arange(9000) / 130.268
    read(save(xdf_of(numbers(1, true, true), markers(2, end=true[8000]))), fs=130)
    assert read.context.annotations[0].start_s == pytest.approx(8000 / 130, abs=0.004)


@pytest.mark.parametrize("reset_s", [0, -4990, -40, 700])
def test_clock_offsets_and_resets_are_applied(reset_s, save, read):
    """The sender's clock runs fast, and is reset in an outage of 20 s."""

    def on_sender(true):
        return true * 1.0003 + 4900 + reset_s * (true > 160)

    true, asked = 100 + np.arange(130 * 140) / 130, np.arange(101.0, 240, 5)
    true, asked = (each[(each < 150) | (each > 170)] for each in (true, asked))
    measured = asked - on_sender(asked) + 0.3 * (asked == 121)
    path = save(
        xdf_of(
            numbers(1, on_sender(true), true),
            markers(2, a=on_sender(140.0), b=on_sender(220.0)),
            *(offsets(each, on_sender(asked), measured) for each in (1, 2)),
        ),
        "x.xdf",
    )
    signal = read(path).payload
    assert np.nanmax(np.abs(errors_in_samples(signal))) < 1
    assert np.isfinite(signal.lead()).sum() == len(true)
    starts_s = [each.start_s for each in read.context.annotations]
    assert starts_s == pytest.approx([40, 120], abs=0.004)
    if reset_s != -40:  # pyxdf cannot tell apart times that occur twice.
        ecg, notes = (e["time_stamps"] for e in pytest.importorskip("pyxdf").load_xdf(path)[0])
        assert starts_s == pytest.approx(notes - ecg[0], abs=0.004)


def test_an_absurd_last_sample_is_left_out(save, read):
    true, asked = 100 + np.arange(5000) / 130, np.arange(101.0, 138, 5)
    footer = chunk(6, b"<info><sample_count>5000</sample_count></info>", 1)
    content = numbers(1, [*true, 7e5], [*true, 0]) + offsets(1, [*asked, 3e5], [*asked * 0, -3e5])
    assert len(read(save(xdf_of(content, footer))).payload) == 5000


def test_a_reconnected_stream_goes_on_after_its_gap(save, read):
    true = 100 + np.arange(6000) / 130
    parts = (numbers(n, t, t, name="strap") for n, t in ((2, true[2000:]), (1, true[:1000])))
    signal, warnings = read(save(xdf_of(*parts)))
    wanted = np.where(np.arange(6000) // 1000 == 1, np.nan, true)
    np.testing.assert_allclose(signal.lead() * 1000, wanted)
    assert "1 gap" in warnings and "stream" not in warnings


def test_a_second_ecg_is_named_and_has_its_own_times(lead, save, read):
    times = 100 + np.arange(5000) / 250
    path = save(
        xdf_of(
            numbers(1, [], [], fs=250, name="unused"),
            numbers(2, times, lead, fs=250, name="mother"),
            numbers(3, times + 7, -lead, fs=250, name="child"),
            numbers(4, [110], [12], "Markers", 0, "code"),
        )
    )
    for channel in ("auto", "all"):
        signal, warnings = read(path, channel=channel)
        assert signal.channels == ("mother ECG",) and "'child ECG'" in warnings
    assert (read.context.start_time, read.context.annotations) == (BEGAN, [Annotation("12", 10)])
    np.testing.assert_allclose(read(path, channel="child ECG").payload.lead() * 1000, -lead)
    assert read.context.start_time == BEGAN + timedelta(seconds=7)
    assert read.context.annotations == [Annotation("12", 3)]


def test_a_stream_of_intervals_has_gaps_and_markers(save, read, read_rr):
    rr_ms = np.rint(800 + 40 * np.sin(np.arange(300)))
    ends_s = 100 + np.cumsum(rr_ms) / 1000
    kept = np.r_[:100, 120:300]
    stream = numbers(1, ends_s[kept], rr_ms[kept], "Markers", 0, "", name="RRinterval", unit="")
    path = save(xdf_of(stream, markers(2, task=ends_s[150])))
    beats = read_rr(path).payload
    np.testing.assert_array_equal(beats["rr_ms"], np.insert(rr_ms[kept], [0, 100], np.nan))
    assert beats["time_s"][-1] == pytest.approx(rr_ms.sum() / 1000)
    row = flowecg.run("rr", path, segments="markers:task+60s")["segments"]
    assert row["start_s"].tolist() == pytest.approx([ends_s[150] - 100], abs=0.002)
    with pytest.raises(InputError, match="pipeline `rr`"):
        read(path)
