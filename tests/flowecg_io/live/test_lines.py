import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowecg import InputError, Signal
from flowecg.kit.context import Context, Journal
from flowecg_io.live import lines as line_sources
from flowecg_io.live.splitter import MAX_LINE_CHARS, LineSplitter


@pytest.fixture(autouse=True, scope="module")
def no_waiting():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(line_sources, "_GATHER_S", 0.0)
        yield


def receive(content, size=4096, **settings):
    class Canned(line_sources.LineSource):
        def packets(self):
            for start in range(0, len(content), size):
                yield content[start : start + size]

    journal = Journal(quiet=True)
    source = Canned(Canned.Settings(**settings), "ecg", Context(journal=journal))
    source.start()
    chunks = list(source.read())
    return Signal.concat(chunks) if chunks else None, journal


@pytest.mark.parametrize("size", [7, 100_000])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_header_and_timestamps_are_read_as_in_a_file(size, encoding, record):
    kept = np.r_[0:700, 710:900]
    rows = [f"{n * 4};{n % 3};{record[n] * 1000:.1f}".replace(".", ",") for n in kept]
    text = "\r\n".join(["booting...", "t_ms;acc;ECG [µV]", *rows])
    signal, journal = receive(text.encode(encoding), size)
    assert (signal.fs, signal.channels, signal.unit) == (250, ("ECG",), "mV")
    np.testing.assert_allclose(signal.lead()[kept], record[kept])
    assert (journal.summary["gaps"], journal.summary["missing_s"]) == (1, 0.04)


@pytest.mark.parametrize(
    "garbled",
    [b"0.1\xff2", b"0.1.2.3", b"\xfe\xfe", b"9" * 200_000],
    ids=lambda line: repr(line[:8]),
)
@pytest.mark.parametrize("place", [30, 3000])
def test_a_garbled_sample_keeps_its_time(garbled, place, record, lines):
    signal, journal = receive(
        b"".join([*lines[:place], garbled + b"\n", *lines[place + 1 :]]), fs=250
    )
    np.testing.assert_array_equal(signal.lead(), np.where(np.arange(5000) == place, np.nan, record))
    assert journal.summary["garbled_lines"] == journal.summary["gaps"] == 1
    assert "garbled line" in journal.warnings[0]


def test_words_take_no_time(record, lines):
    signal, journal = receive(b"".join([*lines[:900], b"battery low\n\n", *lines[900:]]), fs=250)
    np.testing.assert_array_equal(signal.lead(), record)
    assert journal.summary["garbled_lines"] == 1 and "skipped" in journal.warnings[0]


def test_a_counter_tells_how_many_samples_a_garbled_line_was(record):
    rows = [f"{n % 256},{value}\n" for n, value in enumerate(record)]
    rows[1000:1003] = ["23#0.1234,0.5,7\n"]
    signal, _ = receive("".join(["seq,ecg\n", *rows]).encode(), 500, fs=250)
    np.testing.assert_array_equal(signal.lead()[1003:], record[1003:])


def test_electrodes_off_at_the_start_are_a_gap(record, lines):
    signal, journal = receive(b"!\n" * 3000 + b"".join(lines), fs=250)
    np.testing.assert_array_equal(signal.lead(), np.r_[np.full(3000, np.nan), record])
    assert journal.summary["garbled_lines"] == 0


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (b"1\n2\n" * 999, {}, "--fs"),
        (b"1 " * 99_999, {"fs": 250}, "no line end"),
        (np.random.default_rng(0).bytes(600_000), {"fs": 250}, "baud rate"),
    ],
    ids=["no rate", "no lines", "noise"],
)
def test_refusals_name_the_cause(content, settings, message):
    with pytest.raises(InputError, match=message):
        receive(content, **settings)


def test_an_endless_line_is_not_kept():
    splitter = LineSplitter(None)
    for _ in range(50):
        assert splitter.push(b"1" * 50_000) == []
        assert len(splitter._rest) <= MAX_LINE_CHARS


@pytest.mark.filterwarnings("error")
@given(st.binary(max_size=60), st.integers(0, 1200), st.integers(20, 500), st.booleans())
def test_any_bytes_give_a_result_or_our_error(noise, place, size, timed):
    clean = "".join(f"{n / 64},{n % 9}\n" if timed else f"{n % 9}.5\n" for n in range(200)).encode()
    with contextlib.suppress(InputError):
        content = clean[:place] + noise + clean[place:]
        cut, whole = (receive(content, each, fs=64)[0] for each in (size, len(content)))
        np.testing.assert_array_equal(cut.data, whole.data)


@pytest.mark.parametrize("size", [4, 25, 50, 100])
def test_a_packet_in_each_line_is_not_taken_for_channels(size, record):
    packets = np.rint(record * 1000).astype(int).reshape(-1, size).tolist()
    text = "".join(f"{4 * size * n},{each}\n" for n, each in enumerate(packets))
    signal, _ = receive(text.encode(), 200, fs=250)
    np.testing.assert_array_equal(signal.lead(), np.ravel(packets))
