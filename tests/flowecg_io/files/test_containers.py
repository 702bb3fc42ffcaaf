"""Archives, workbooks, Parquet, MATLAB and HDF5."""

import bz2
import gzip
import io
import lzma
import sys
import tempfile
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.io import savemat

from flowecg import InputError
from flowecg_io.files import limits

RR_MS = [800 + n % 7 * 10 for n in range(100)]


def csv(lead):
    return "time,ecg_uV\n" + "".join(f"{n / 250},{value}\n" for n, value in enumerate(lead))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def assert_is_lead(signal, lead):
    assert (signal.fs, signal.unit) == (250, "mV")
    np.testing.assert_allclose(signal.lead() * 1000, lead)


@pytest.fixture(autouse=True)
def nothing_is_left_unpacked(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert not list(folder.glob("flowecg-*"))


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda content: zipped({"a/x": content, "README.txt": "1 2", "__MACOSX/a/._x": "1"}),
        lambda content: zipped({"../../x.csv.gz": gzip.compress(content)}),
    ],
)
def test_a_packed_file_is_read(pack, lead, save, read, read_rr):
    assert_is_lead(read(save(pack(csv(lead).encode()))).payload, lead)
    intervals = save(pack("\n".join(map(str, RR_MS)).encode()))
    assert read_rr(intervals).payload["rr_ms"][1:].tolist() == RR_MS


def test_an_apple_health_export(lead, save, read):
    members = {"health/export.xml": "<HealthData/>", "health/workout-routes/a.gpx": "<gpx/>"}
    members["health/electrocardiograms/ecg_1.csv"] = csv(lead)
    assert_is_lead(read(save(zipped(members))).payload, lead)
    members["health/electrocardiograms/ecg_2.csv"] = csv(-lead)
    with pytest.raises(InputError, match=r"ecg_1.csv, .*ecg_2.csv. Choose one with .*ecg.member"):
        read(save(zipped(members)))
    assert_is_lead(read(save(zipped(members)), member="ecg_2.csv").payload, -lead)


def test_a_record_of_several_files_in_a_zip(lead, tmp_path, save, read, read_beats):
    wfdb.wrann("r", "atr", np.array([10, 200]), ["N", "V"], write_dir=tmp_path)
    members = {"db/r.hea": "r 1 250\nvalues.dat 16 1/uV 16 0 0 0 0 II\n"}
    members["db/values.dat"] = lead.astype("<i2").tobytes()
    members["db/r.atr"] = (tmp_path / "r.atr").read_bytes()
    assert_is_lead(read(save(zipped(members), "db.zip")).payload, lead)
    assert read_beats(tmp_path / "db.zip").payload["label"].tolist() == ["N", "V"]


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"x.csv": content})])
def test_bombs_and_cut_off_archives_are_refused(pack, lead, save, read, monkeypatch):
    monkeypatch.setattr(limits, "_ALWAYS_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacks to more than 100 times"):
        read(save(pack(b"0\n" * (2 << 20))))
    with pytest.raises(InputError, match="cut off"):
        read(save(pack(csv(lead).encode())[:-900]))


def test_parquet_with_dates_gaps_and_packets(lead, tmp_path, read):
    pytest.importorskip("pyarrow")
    path, times = tmp_path / "x", pd.date_range("2020-12-24 08:30+01:00", periods=5000, freq="4ms")
    frame = pd.DataFrame({"note": "a\tb", "ecg_uV": lead}, times)
    frame.drop(times[1000:1500]).to_parquet(path)
    assert_is_lead(read(path).payload, np.where(np.arange(5000) // 500 == 2, np.nan, lead))
    assert read.context.start_time.isoformat() == "2020-12-24T08:30:00+01:00"
    pd.DataFrame({"t": times[::50] - times[0], "ecg_uV": list(lead.reshape(-1, 50))}).to_parquet(
        path
    )
    assert_is_lead(read(path).payload, lead)
    frame = pd.DataFrame(np.r_[lead[:9], np.nan, lead[10:]])
    frame.attrs["fs"] = 250
    frame.to_parquet(path)
    assert_is_lead(read(path, unit="uV").payload, frame[0])
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut off"):
        read(path)


@pytest.fixture
def workbook(tmp_path):
    pytest.importorskip("python_calamine")
    openpyxl = pytest.importorskip("openpyxl")

    def write(far_cell=None, **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if far_cell:
            sheet[far_cell] = 1
        book.save(tmp_path / "book")
        return tmp_path / "book"

    return write


def test_the_sheet_that_fits_is_read(lead, workbook, read, read_rr):
    start, lead = datetime(2020, 12, 24, 8, 30), lead[:600]
    rows = [["time", "ECG [µV]"], *([start + timedelta(0, n / 250), v] for n, v in enumerate(lead))]
    path = workbook(about=[["Age", 70]], rest=rows, beats=[["RR"], *zip(RR_MS)])
    assert_is_lead(read(path).payload, lead)
    assert read.context.start_time == start
    assert read_rr(path).payload["rr_ms"][1:].tolist() == RR_MS
    path = workbook(rest=rows, exercise=rows[:300])
    with pytest.raises(InputError, match=r"rest, exercise. Choose one with --set ecg\.sheet"):
        read(path)
    assert len(read(path, sheet="exercise").payload) == len(read(path, sheet=2).payload) == 299


def test_a_sheet_that_claims_billions_of_cells_is_refused(workbook, read):
    with pytest.raises(InputError, match="may span"):
        read(workbook("XFD1048576", ecg=[[1], [2]]))


MATLAB = {
    "plain": lambda x: {"ecg": x, "Fs": 250, "units": "uV", "resp": x[::-1], "r": x[:20]},
    "struct": lambda x: {
        "s": {"data": np.c_[-x, x].T, "srate": 250, "unit": "uV", "labels": ["I", "II"]}
    },
    "cells": lambda x: {
        "signal": np.c_[-x, x],
        "fs": 250,
        "channels": np.array(["V1", "Lead II"], object),
        "units": np.array(["mV", "uV"], object),
    },
    "a variable for each lead": lambda x: {"I": -x, "II": x, "fs": 250, "unit": "uV"},
    "timed": lambda x: {"t": np.arange(len(x)) / 250, "x_uV": x},
    "AcqKnowledge": lambda x: {"data": x, "isi": 4, "isi_units": "ms", "units": "uV"},
    "LabChart": lambda x: {
        "data": np.r_[x[:99], x],
        "titles": ["Pulse", "ECG"],
        "datastart": [[1], [100]],
        "dataend": [[99], [99 + len(x)]],
        "samplerate": [[10], [250]],
        "unittext": ["V", "µV"],
        "unittextmap": [[1], [2]],
    },
}


@pytest.mark.parametrize("name", MATLAB)
def test_matlab_layouts(name, lead, tmp_path, read):
    savemat(tmp_path / "x", MATLAB[name](lead), appendmat=False, do_compression=name == "struct")
    assert_is_lead(read(tmp_path / "x", block=999).payload, lead)


def test_matlab_4_and_a_choice_of_variables(lead, tmp_path, read, read_beats):
    path = tmp_path / "x.mat"
    savemat(path, {"before": lead, "after": -lead, "peaks": [90, 300, 510]}, format="4")
    with pytest.raises(InputError, match=r"before \(1×5000\), after .* --set ecg\.variable"):
        read(path, fs=250)
    assert_is_lead(read(path, fs=250, unit="uV", variable="after").payload, -lead)
    assert read_beats(path, fs=250).payload["sample"].tolist() == [90, 300, 510]


def test_a_matlab_bomb_is_refused(tmp_path, read, monkeypatch):
    monkeypatch.setattr(limits, "_ALWAYS_UNPACKED_BYTES", 1 << 20)
    savemat(tmp_path / "x.mat", {"s": {"ecg": np.zeros(1 << 19)}}, do_compression=True)
    with pytest.raises(InputError, match="unpacks to more"):
        read(tmp_path / "x.mat")


def test_matlab_damage_that_would_crash_scipy_is_refused(lead, tmp_path, save, read):
    savemat(tmp_path / "x.mat", {"ecg": lead})
    content = bytearray((tmp_path / "x.mat").read_bytes())
    content[176] = 200  # The type of the values.
    with pytest.raises(InputError, match="damaged"):
        read(save(bytes(content)))


def test_hdf5_takes_its_facts_from_attributes(lead, tmp_path, read):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "x", "w") as file:
        device = file.create_group("device")
        device.attrs.update(
            {"sampling rate": 250, "name": "Smith", "start_time": "2020-12-24 08:30:00"}
        )
        device.create_dataset("raw/channel_1", data=lead[:, None], compression="gzip")
        device["raw/channel_1"].attrs.update({"sensor": "ECG", "unit": "uV"})
        device["raw/channel_2"] = -lead
        device["raw/nSeq"] = np.arange(5000)
    assert_is_lead(read(tmp_path / "x", block=999).payload, lead)
    assert read.context.start_time == datetime(2020, 12, 24, 8, 30)
    other = read(tmp_path / "x", variable="/device/raw/channel_2").payload
    assert other.channels == ("channel_2",) and other.lead().tolist() == (-lead).tolist()


def test_matlab_7_3(lead, tmp_path, read):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:

        def add(name, values, kind):
            values = np.array([*map(ord, values)], "u2")[:, None] if kind == "char" else values
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        add("rec/signal", np.array([-lead, lead]), "double")
        add("rec/fs", [[250.0]], "double")
        add("rec/unit", "uV", "char")
        names = [add(f"#refs#/{name}", name, "char") for name in ("I", "II")]
        add("rec/labels", np.array([names], h5py.ref_dtype), "cell")
    with (tmp_path / "x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    assert_is_lead(read(tmp_path / "x.mat").payload, lead)


def test_hdf5_reaches_no_other_file_and_believes_no_vast_array(lead, tmp_path, save, read):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["ecg"] = lead
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["ecg"] = h5py.ExternalLink("other.h5", "ecg")
        file.create_dataset("ekg", (900,), "u1", external=str(save(bytes(900), "other.bin")))
    with pytest.raises(InputError, match="holds no arrays"):
        read(tmp_path / "x.h5", fs=250)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("ecg", (10**12,), "f8", chunks=(1000,))
    with pytest.raises(InputError, match="unpacks to more"):
        read(tmp_path / "x.h5", fs=250)


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_every_zip_method_is_unpacked_in_pieces(method, lead, tmp_path, read, monkeypatch):
    monkeypatch.setattr(limits, "_ALWAYS_UNPACKED_BYTES", 1 << 20)
    for name, content in (("good", csv(lead)), ("bomb", b"0" * (16 << 20))):
        with zipfile.ZipFile(tmp_path / name, "w", method) as archive:
            archive.writestr("x.csv", content)
    assert_is_lead(read(tmp_path / "good").payload, lead)
    tracemalloc.start()
    with pytest.raises(InputError, match="100 times"):
        read(tmp_path / "bomb")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 12 << 20


def test_a_text_that_fills_many_rows_of_parquet_is_refused(lead, tmp_path, read):
    arrow, parquet = (pytest.importorskip(name) for name in ("pyarrow", "pyarrow.parquet"))
    notes = arrow.DictionaryArray.from_arrays(np.zeros(5000, np.int32), ["x" * 20_000])
    table = arrow.table({"ecg": lead, "note": notes})
    parquet.write_table(table, tmp_path / "x", store_schema=False)
    with pytest.raises(InputError, match="100 times"):
        read(tmp_path / "x")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on a process's memory")
def test_a_text_that_fills_many_cells_is_refused(workbook, save, read):
    with zipfile.ZipFile(workbook(ecg=[["x" * 32_000]])) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    cells = b'<row><c t="s"><v>0</v></c></row>' * 15_000
    parts["xl/worksheets/sheet2.xml"] = b"<worksheet><sheetData>%b</sheetData></worksheet>" % cells
    parts["xl/sharedStrings.xml"] = b"<sst><si><t>%b</t></si></sst>" % (b"x" * 32_000)
    with pytest.raises(InputError, match="limit for its size"):
        read(save(zipped(parts)))


def test_matlab_may_not_have_endless_cells(tmp_path, read, monkeypatch):
    monkeypatch.setattr("flowecg_io.files.formats.matlab_check.MAX_MATLAB_ARRAYS", 100)
    savemat(tmp_path / "x.mat", {"cells": np.zeros(200).astype(object)})
    with pytest.raises(InputError, match="100 arrays"):
        read(tmp_path / "x.mat")
