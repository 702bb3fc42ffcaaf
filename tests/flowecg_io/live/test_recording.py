"""A live run's input is on disk at every moment, and gives the run's tables again."""

import json
import os
import subprocess
import sys
import time
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import wfdb

import flowecg
from flowecg.runtime.stored import input_signal, rerun
from flowecg.testing import synthetic_ecg
from flowecg.viewer.folders import Folder
from flowecg_io.files.formats.wfdb.header import read_header

posix = pytest.mark.skipif(os.name != "posix", reason="sends a signal, or limits file sizes")
NOISE = np.random.default_rng(0).normal(size=(3000, 2))


def pipeline(folder, *nodes):
    path = folder / "device.yaml"
    path.write_text("\n  ".join(["extends: beats\nnodes:", *nodes]))
    return path


def stored(header):
    """The signal as flowecg reads it."""
    path = header.parent.parent / "copy.yaml"
    path.write_text("nodes:\n  ecg: {use: source.file}\n  copy: {use: sink.signal, inputs: ecg}")
    width = int(header.read_text().split()[1])
    return flowecg.run(path, header, channel=list(range(width)))["copy"]


def by_wfdb(header):
    return wfdb.rdrecord(str(header.with_suffix("")))


def tables(folder):
    return {path.name: path.read_text() for path in folder.glob("*.csv")}


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def streamed(name, data, out, packet=25, **options):
    with flowecg.stream(name, out=out, **options) as live:
        for first in range(0, len(data), packet):
            live.push(data[first : first + packet])
    return live.close().folder


@pytest.mark.parametrize(
    ("unit", "data", "is_exact_in_wfdb"),
    [
        ("mV", NOISE.round(3), True),
        ("counts", np.rint(NOISE * 2e6), True),
        ("uV", np.rint(NOISE * 300), False),
        (None, NOISE * 1e-4, False),
        ("Ω·m", np.r_[np.zeros((100, 2)), NOISE[:900].round(1), np.rint(NOISE * 1e8)], False),
    ],
)
def test_values_are_exact_at_any_moment(unit, data, is_exact_in_wfdb, tmp_path):
    data, names = data.copy(), ["Dérivation 심전도", "ECG II"]
    data[:30] = data[500:700, 1] = np.nan
    wanted = data * 1e-3 if unit == "uV" else data
    options = {"fs": 1000 / 3, "unit": unit, "channels": names, "channel": [0, 1]}
    header = tmp_path / "beats" / "recording.hea"
    with flowecg.stream("beats", out=tmp_path, **options) as live:
        for first in range(0, len(data), 100):
            live.push(data[first : first + 100])
            if first in (0, 1000):
                np.testing.assert_array_equal(stored(header).data, wanted[: first + 100])
                assert by_wfdb(header).sig_len == first + 100
    signal, record = stored(header), by_wfdb(header)
    np.testing.assert_array_equal(signal.data, wanted)
    assert (signal.fs, list(signal.channels)) == (1000 / 3, names)
    assert signal.unit == {"uV": "mV", None: "unknown"}.get(unit, unit)
    np.testing.assert_allclose(record.p_signal, wanted, atol=1e-5 * np.nanmax(wanted), rtol=0)
    assert header.with_suffix(".f64").exists() != is_exact_in_wfdb
    digital = wfdb.rdrecord(str(header.with_suffix("")), physical=False)
    assert [each % 65536 for each in digital.checksum] == digital.calc_checksum()
    assert len(list(header.parent.glob("recording.dat*"))) == 1


def test_one_garbled_value_does_not_coarsen_the_rest(tmp_path):
    data = NOISE[:, 0].copy()
    data[2000] = 1e12
    header = streamed("beats", data, tmp_path, 500, fs=250, unit="mV") / "recording.hea"
    np.testing.assert_array_equal(stored(header).lead(), data)
    np.testing.assert_allclose(by_wfdb(header).p_signal[:2000, 0], data[:2000], atol=0.00051)


def test_a_corrected_gain_overrules_the_exact_values(tmp_path):
    header = streamed("beats", NOISE[:, 0], tmp_path, 500, fs=250, unit="mV") / "recording.hea"
    header.write_text(header.read_text().replace("1000000(0)", "500000(0)"))
    np.testing.assert_allclose(stored(header).lead(), 2 * NOISE[:, 0], atol=1e-5)


def test_a_rerun_gives_the_tables_of_the_live_run(tmp_path):
    signal = synthetic_ecg(40, 250, ("I", "II", "V5"))[0]
    data, start = signal.data * 1000, "2024-05-01T08:30:00.123456+02:00"
    data[3000:3400], person = np.nan, {"ecg.age_years": 67, "ecg.sex": "female"}
    options = {"channels": signal.channels, "overrides": {"ecg.start_time": start, **person}}
    folder = streamed("rhythm", data, tmp_path, 250, fs=250, unit="uV", **options)
    live = tables(folder)
    again = flowecg.run("rhythm", folder / "recording.hea", out=tmp_path)
    assert tables(again.folder) == live and live["beats.csv"].count("\n") > 40
    assert (again.info["input"]["start_time"], again.info["input"]["channels"]) == (start, ["II"])
    assert by_wfdb(folder / "recording.hea").base_datetime.isoformat() == start[:23] + "000"
    assert read_header(folder / "recording.hea").note.subject == (67, "female")
    moved = folder.rename(tmp_path / "moved")
    for _ in range(2):
        assert rerun(moved)["completed"] and tables(moved) == live
    [whole] = input_signal(flowecg.load(moved).info, moved)
    np.testing.assert_array_equal(whole.lead(), data[:, 1] * 1e-3)


def test_markers_are_recorded(tmp_path, record):
    edfio = pytest.importorskip("edfio")
    lead = edfio.EdfSignal(record, 250, label="ECG", physical_dimension="mV")
    edfio.Edf([lead], annotations=[edfio.EdfAnnotation(2, 16, "rest")]).write(tmp_path / "a.edf")
    replay = {"ecg.use": "source.replay", "ecg.speed": 1e6, "ecg.packet_ms": 2000}
    options = {"segments": "annotations", "out": tmp_path}
    live = flowecg.run("hrv", tmp_path / "a.edf", overrides=replay, **options)
    again = flowecg.run("hrv", live.folder / "recording.hea", **options)
    assert again["segments"]["name"].tolist() == ["rest"]
    assert tables(again.folder) == tables(live.folder)


def test_intervals_are_recorded_as_annotations(tmp_path):
    rr_ms = np.rint(820 + 40 * NOISE[:150, 0]) / 1.024
    rr_ms[70] = np.nan
    with flowecg.stream("rr", out=tmp_path, unit="ms") as live:
        for part in np.split(rr_ms, 5):
            live.push(part)
            marks = wfdb.rdann(str(tmp_path / "rr" / "recording"), "qrs")
    again = flowecg.run("rr", tmp_path / "rr" / "recording.hea", out=tmp_path)
    assert tables(again.folder) == tables(tmp_path / "rr")
    assert marks.fs == 1000 and marks.sample.tolist() == again["intervals"]["sample"].tolist()
    rerun(tmp_path / "rr")
    assert tables(again.folder) == tables(tmp_path / "rr")


def test_it_is_announced_and_can_be_turned_off(cli, stdin, lines, tmp_path, record):
    command = ("run", "beats", "--set", "ecg.use=source.stdin", "--fs", "250")
    stdin(b"".join(lines))
    said = cli(*command).err
    assert "recording.hea" in said.splitlines()[0] and "--no-record" in said.splitlines()[0]
    assert "ended because standard input was closed" in said
    stdin(b"".join(lines[:1000]))
    assert cli(*command).code == 0  # A restart.
    np.testing.assert_array_equal(stored(tmp_path / "out/stdin/recording.hea").lead(), record)
    assert len(stored(tmp_path / "out/stdin-2/recording.hea")) == 1000
    stdin(b"".join(lines))
    assert "ecording" not in cli(*command, "--no-record").err
    unrecorded = streamed("beats", record, tmp_path, 5000, fs=250, record=False)
    for folder in (tmp_path / "out/stdin-3", unrecorded):
        assert names_in(folder) == {"beats.csv", "quality.csv", "run.json"}


def test_a_sink_may_be_named_recording(tmp_path, record):
    device = pipeline(tmp_path, "recording: {use: sink.signal, inputs: ecg}")
    folder = streamed(device, record, tmp_path, 1000, fs=250, unit="mV")
    for name in ("recording.hea", "recording_2.hea"):
        np.testing.assert_allclose(stored(folder / name).lead(), record, atol=1e-9)


def test_memory_does_not_grow(tmp_path):
    path = tmp_path / "bare.yaml"
    path.write_text("nodes:\n  ecg: {use: source.file}")
    with flowecg.stream(path, fs=250, out=tmp_path) as live:
        live.push(NOISE[:, 0])
        tracemalloc.start()
        for _ in range(500):
            live.push(NOISE[:250, 0])
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert held < 100_000


def started(device, out, **options):
    command = [sys.executable, "-m", "flowecg", "run", device, "--fs", "250", "-o", out]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, **options)


def check_completed_by_viewing(folder, device, signal, reference):
    with closing(Folder(folder)) as opened:
        shown = opened.record(0)
        while not (state := shown.signal_state())["done"]:
            time.sleep(0.01)
        assert shown.samples == len(signal) and not state["problems"] and state["read_share"] == 1
        assert "cut short" in shown.overview()["warnings"][0]
    whole = flowecg.run(device, signal, fs=250, out=reference).folder
    assert tables(folder) == tables(whole)
    kept = {path.name for path in folder.iterdir() if path.stem != "recording"}
    assert kept == names_in(whole)


@posix
def test_a_killed_run_loses_nothing(tmp_path, lines, record):
    device = pipeline(
        tmp_path,
        "ecg: {use: source.stdin}",
        "raw: {use: sink.signal, inputs: ecg, with: {format: edf}}",
        "now: {use: sink.jsonl, inputs: detect, with: {to: stdout}}",
    )
    folder = tmp_path / "stdin"
    with started(device, tmp_path, stdout=subprocess.PIPE) as process:
        try:
            for part in (lines[:1000], lines[1000:]):
                process.stdin.write(b"".join(part))
                process.stdin.flush()
                process.stdout.readline()
            while (folder / "raw.part").stat().st_size < 4 * len(lines):
                assert process.poll() is None
                time.sleep(0.01)
            with closing(Folder(folder)) as opened:
                assert opened.record(0).samples == len(record)
            assert json.loads((folder / "run.json").read_text())["completed"] is False
        finally:
            process.kill()
    for header in (folder / "recording.hea", folder / "raw.hea"):
        np.testing.assert_array_equal(by_wfdb(header).p_signal[:, 0], record)
        np.testing.assert_array_equal(stored(header).lead(), record)
    check_completed_by_viewing(folder, device, record, tmp_path / "reference")


@posix
def test_a_full_disk_is_explained_and_loses_nothing_written(tmp_path):
    import resource

    signal = synthetic_ecg(40, 250)[0].lead()
    device = pipeline(tmp_path, "ecg: {use: source.stdin}")
    flowecg.run(device, signal, fs=250)  # The kernel cache could not be written there.
    limit = 50_003

    def fill_early():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    with started(device, tmp_path, preexec_fn=fill_early) as process:
        said = process.communicate("".join(f"{v!r}\n" for v in signal.tolist()).encode())[1]
    assert process.returncode == 1 and b"Free some space" in said and b"Traceback" not in said
    header = tmp_path / "stdin" / "recording.hea"
    kept = stored(header).lead()
    assert limit // 8 - len(kept) <= 2 * 250 and by_wfdb(header).sig_len == len(kept)
    np.testing.assert_allclose(kept, signal[: len(kept)], rtol=1e-12)
    check_completed_by_viewing(header.parent, device, kept, tmp_path / "reference")


@posix
@pytest.mark.parametrize("has_table", [True, False])
def test_a_full_disk_leaves_whole_rows_and_readable_intervals(has_table, tmp_path):
    """A table fills the disk sooner than the recording does."""
    import resource

    sinks = ["beats: {use: sink.table, inputs: ecg}"] * has_table
    (path := tmp_path / "bare.yaml").write_text(
        "\n  ".join(["nodes:", "ecg: {use: source.rr}", *sinks])
    )
    rr_ms, before = 800 + NOISE[:, 0], resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_001, before[1]))
    try:
        with pytest.raises(flowecg.OutputError, match="Free some space"):
            streamed(path, rr_ms, tmp_path, 7, unit="ms")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert all(text.endswith("\n") for text in tables(tmp_path / "bare").values())
    kept = flowecg.run("rr", tmp_path / "bare" / "recording.hea")["intervals"]["rr_ms"][1:]
    assert len(kept) > 400 and kept == pytest.approx(rr_ms[: len(kept)], abs=1e-8)
