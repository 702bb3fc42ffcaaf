import numpy as np
import pytest

from flowecg import InputError

RANDOM = np.random.default_rng(1)


def packets(times, size):
    return times[np.arange(len(times)) // size * size]


def arrivals(times, size):
    """Each packet is stamped as it is unpacked, up to 30 ms late."""
    late = np.repeat(RANDOM.uniform(0, 0.03, len(times) // size + 1), size)[: len(times)]
    return packets(times, size) + late + np.arange(len(times)) % size * 2e-5


def stalled(times):
    """The logger hangs for a second and then catches up."""
    return np.where((times > 20) & (times < 21), 21, times)


def clock_of_day(times):
    times = (times + 86380) % 86400
    return [f"{int(t // 3600):02}:{int(t // 60 % 60):02}:{t % 60:06.3f}" for t in times.round(3)]


def iso(times):
    moments = np.datetime64("2020-12-31T23:59:40") + (times * 1e6).astype("timedelta64[us]")
    return [f"{moment}+05:30" for moment in moments]


# Heading, rate, the column for given true times, and the error allowed in placing a sample, in s.
CLOCKS = {
    "exact": ("time", 250, lambda t: t.round(6), 0),
    "rounded to ms": ("time", 360, lambda t: t.round(3), 0),
    "whole ms near 1 kHz": ("millis", 976.5625, lambda t: np.floor(t * 1000), 0.002),
    "whole ms at 625 Hz": ("t_ms", 625, lambda t: np.floor(t * 1000), 0.002),
    "Unix ms": ("timestamp", 512, lambda t: 1.7e12 + t * 1000, 0),
    "Unix ns": ("time", 130.16, lambda t: (1.7e18 + t * 1e9).astype(np.int64), 0),
    "minutes": ("min", 200, lambda t: [f"{m:.6g}" for m in t / 60], 0),
    "spreadsheet days": ("Time", 130, lambda t: (43831.5 + t / 86400).round(10), 0),
    "micros that wrap": ("micros", 500, lambda t: (np.rint(t * 1e6) - 5e6) % 2**32, 0),
    "past midnight": ("Uhrzeit", 250, clock_of_day, 0),
    "ISO dates": ("when", 128, iso, 0),
    "jitter": ("time", 250, lambda t: t + RANDOM.normal(0, 0.001, len(t)), 0.004),
    "jitter of several samples": ("time", 250, lambda t: t + RANDOM.normal(0, 0.01, len(t)), 0.012),
    "a stamp per packet": ("time", 125, lambda t: packets(t, 16), 0.016),
    "arrival times": ("time", 130, lambda t: arrivals(t, 73), 0.05),
    "whole seconds": ("time_s", 130, np.floor, 1.0),
    "a stall": ("time", 250, stalled, 0),
}


def table(heading, times, kept):
    times = list(times)
    return [f"{heading},ecg", *(f"{times[row]},{row}" for row in kept)]


@pytest.mark.parametrize("name", CLOCKS)
def test_rate_without_false_gaps(name, save, read):
    heading, fs, stamp, _ = CLOCKS[name]
    rows = np.arange(round(40 * fs))
    signal, warnings = read(save(table(heading, stamp(rows / fs), rows)))
    assert signal.fs == pytest.approx(fs, rel=0.001) and not warnings
    np.testing.assert_array_equal(signal.lead(), rows)


@pytest.mark.parametrize("name", CLOCKS)
def test_lost_time_becomes_a_gap(name, save, read):
    heading, fs, stamp, error_s = CLOCKS[name]
    rows = np.arange(round(60 * fs))
    packet_s = packets(rows, {"a stamp per packet": 16, "arrival times": 73}.get(name, 1)) / fs
    kept = rows[~((packet_s > 8) & (packet_s < 18)) & ~((packet_s > 40) & (packet_s < 43.5))]
    signal, warnings = read(save(table(heading, stamp(rows / fs), kept)))
    assert signal.fs == pytest.approx(fs, rel=0.002) and "2 gap(s)" in warnings
    places = np.flatnonzero(np.isfinite(signal.lead()))
    np.testing.assert_array_equal(signal.lead()[places], kept)
    assert np.abs(places - kept).max() <= 2 * error_s * fs


@pytest.mark.parametrize(
    ("heading", "stamp", "size"),
    [
        ("time", lambda rows: rows / 250, 1),
        ("time", lambda rows: packets(rows, 16) / 250, 16),
        ("sample", lambda rows: rows, 1),
        ("nSeq", lambda rows: rows % 16, 1),
    ],
)
def test_many_small_losses_over_many_blocks(heading, stamp, size, save, read):
    rows = np.arange(64_000)
    lost = np.repeat(np.random.default_rng(2).random(len(rows) // size) < 0.03, size)
    lost[:64] = lost[-64:] = False
    path = save(table(heading, stamp(rows), rows[~lost]))
    signal = read(path, fs=None if heading == "time" else 250).payload
    assert signal.fs == 250
    np.testing.assert_array_equal(signal.lead(), np.where(lost, np.nan, rows))


def test_one_wrong_timestamp_changes_nothing(save, read):
    rows = np.arange(3000)
    times = 1.7e9 + rows / 250
    times[1000], times[2000] = 0, 9e9
    signal, warnings = read(save(table("time", times, rows)))
    assert (signal.fs, len(signal), warnings) == (250, 3000, "")


def test_a_restarted_clock_is_marked(save, read):
    rows = np.arange(6000)
    signal, warnings = read(save(table("time", rows % 3000 / 250, rows)))
    assert signal.fs == 250 and "jumps back 1 time" in warnings
    assert np.flatnonzero(np.isnan(signal.lead())).tolist() == [3000]


def test_a_changing_rate_is_reported(save, read):
    times = np.cumsum(np.repeat([0.004, 0.0035], 5000))
    assert "steady rate" in read(save(table("time", times, range(10_000)))).warnings


def test_a_unit_that_is_only_inferred_is_reported_or_refused(save, read):
    rows = np.arange(999)
    signal, warnings = read(save(table("time", rows * 4, rows)))
    assert signal.fs == 250 and "read as ms" in warnings
    with pytest.raises(InputError, match="--fs"):
        read(save(table("time", rows, rows)))
    assert read(save(table("time", rows, rows)), time_unit="ms").payload.fs == 1000


def test_disagreement_about_the_rate_is_reported(save, read):
    lines = table("time", np.arange(999) / 250, range(999))
    assert "contradicts" in read(save(lines), fs=360).warnings
    assert "timestamps give 250" in read(save(["Sample rate: 500 Hz", *lines])).warnings


def test_the_serial_monitor_stamps_lines(save, read):
    stamps = clock_of_day(arrivals(np.arange(4000) / 200, 7))
    signal = read(save([f"{stamp} -> {500 + n % 9}" for n, stamp in enumerate(stamps)])).payload
    assert signal.fs == pytest.approx(200, rel=0.001) and not signal.has_gaps


@pytest.mark.parametrize("later_hz", [250.3, 249, 262])
def test_samples_follow_a_rate_that_changes(later_hz, save, read):
    times = np.cumsum(np.repeat([1 / 250, 1 / later_hz], 15_000)) - 1 / 250
    path = save(["time,ecg", *(f"{time:.6f},{time:.6f}" for time in times)])
    signal, warnings = read(path)
    errors = signal.lead() * signal.fs - np.arange(len(signal))
    allowed = 2 + 512 * abs(later_hz / 250 - 1)  # The change itself lies inside one window.
    assert np.quantile(np.abs(errors), 0.8) < 2 and np.abs(errors).max() < allowed
    assert "resampled" in warnings
    np.testing.assert_array_equal(read(path, block=777).payload.data, signal.data)


def test_fractions_of_a_sample_in_many_gaps_do_not_add_up(save, read):
    rows = np.arange(30_000)
    times = (rows + rows // 500 * 20.4) / 250
    signal = read(save(table("time", times, rows))).payload
    places = np.flatnonzero(np.isfinite(signal.lead()))
    assert len(places) == len(rows) and np.abs(places - times * 250).max() <= 1.01


def test_timestamps_correct_a_nominal_rate(tmp_path, save, read):
    rows = np.arange(9000)
    np.savez(tmp_path / "x.npz", ecg=rows, fs=130, time=rows / 130.268)
    text = save(["Sample rate: 130 Hz", *table("time", rows / 130.268, rows)])
    for path in (text, tmp_path / "x.npz"):
        signal, warnings = read(path)
        assert (signal.fs, warnings) == (130.268, "")
        np.testing.assert_array_equal(signal.lead(), rows)
