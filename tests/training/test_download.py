"""`make data` against a server on loopback, which holds records as their homes lay them out."""

import io
import shutil
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
import wfdb

from training import manifest
from training.download import homes
from training.download.__main__ import main

PHYSIONET = "physionet.org/files"


class Server:
    def __init__(self, folder, monkeypatch):
        self.files, self.asked, self.folder, self.listed = {}, [], folder, {}
        self.all = manifest.databases()
        monkeypatch.setattr(manifest, "databases", lambda: self.listed)
        files, asked = self.files, self.asked

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                asked.append(self.path[1:])
                self.send_response(200 if self.path[1:] in files else 404)
                self.end_headers()
                self.wfile.write(files.get(self.path[1:], b""))

            def log_message(self, *arguments):
                pass

        self.http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.http.serve_forever, args=(0.01,), daemon=True).start()

    def publish(self, address, folder, name):
        self.files |= {f"{address}/{p.name}": p.read_bytes() for p in folder.glob(f"{name}.*")}

    def download(self, database, *names):
        self.listed[database] = {name: self.all[database][name] for name in names}
        main([str(self.folder), database, "--mirror", f"http://127.0.0.1:{self.http.server_port}"])
        return self.folder / database


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    running = Server(tmp_path / "data", monkeypatch)
    yield running
    running.http.shutdown()
    running.http.server_close()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return content.getvalue()


def same_rows(made, given, name):
    expected = pd.read_csv(given).query("record == @name").reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_csv(made)[expected.columns], expected, check_dtype=False)


def write(folder, record, values, names, **changes):
    """`record` with other signals, as its home has it."""
    count = len(names)
    options = {"adc_gain": [1.0] * count, "baseline": [0] * count, "fmt": ["16"] * count} | changes
    name, units = record.record_name, ["mV"] * count
    wfdb.wrsamp(name, record.fs, units, names, d_signal=values, write_dir=str(folder), **options)


def test_every_database_has_a_home():
    assert list(homes.HOMES) == list(manifest.databases())


def test_a_failed_download_leaves_no_record_and_a_changed_one_is_named(server):
    home = f"{PHYSIONET}/mitdb/1.0.0"
    server.files |= {f"{home}/100.hea": b"100 0 360", f"{home}/100.dat": b"other samples"}
    with pytest.raises(SystemExit, match=r"cannot get .*100\.atr.*404.*again"):
        server.download("mitdb", "100")
    assert not list((server.folder / "mitdb").iterdir())
    server.files[f"{home}/100.atr"] = b""
    with pytest.raises(SystemExit, match="such as 100, differ"):
        server.download("mitdb", "100")


# `download` fails unless the files have the manifest's checksums.
@pytest.mark.parametrize(
    ("database", "home", "name"),
    [
        ("nstdb", "nstdb/1.0.0", "em"),
        ("svdb", "svdb/1.0.0", "800"),
        ("afdb", "afdb/1.0.0", "04015"),
        ("ludb", "ludb/1.0.1/data", "1"),
    ],
)
def test_records_are_copied_once(server, data, database, home, name):
    server.publish(f"{PHYSIONET}/{home}", data / database, name)
    server.download(database, name)
    assert sorted(server.asked) == sorted(server.files)
    server.download(database, name)
    assert len(server.asked) == len(server.files)


@pytest.mark.parametrize(
    ("database", "home", "name", "order"),
    [
        ("icu", "challenge-2014/1.0.0/set-p2", "1003", [0, None]),
        ("bidmc", "bidmc/1.0.0", "bidmc01", [1, None, 0]),
    ],
)
def test_other_signals_are_dropped(server, data, tmp_path, database, home, name, order):
    server.publish(f"{PHYSIONET}/{home}", data / database, name)
    record, columns = wfdb.rdrecord(data / database / name, physical=False), [k or 0 for k in order]
    names = ["PLETH" if k is None else record.sig_name[k] for k in order]
    scales = {key: [getattr(record, key)[k] for k in columns] for key in ("adc_gain", "baseline")}
    write(tmp_path, record, record.d_signal[:, columns], names, **scales)
    server.publish(f"{PHYSIONET}/{home}", tmp_path, name)
    made = wfdb.rdrecord(server.download(database, name) / name)
    assert (made.sig_name, made.adc_gain) == (record.sig_name, record.adc_gain)


def test_a_healthy_record_is_cut_to_an_hour(server, data, tmp_path):
    record = wfdb.rdrecord(data / "healthy" / "16265", physical=False)
    marks = wfdb.rdann(str(data / "healthy" / "16265"), "atr")
    longer = np.pad(record.d_signal, ((0, 1000), (0, 0)))
    write(tmp_path, record, longer, record.sig_name, adc_gain=record.adc_gain)
    samples = np.append(marks.sample, record.sig_len + 500)
    wfdb.wrann(
        "16265",
        "atr",
        samples,
        [*marks.symbol, "N"],
        np.append(marks.subtype, 0),
        write_dir=str(tmp_path),
    )
    server.publish(f"{PHYSIONET}/nsrdb/1.0.0", tmp_path, "16265")
    assert wfdb.rdheader(server.download("healthy", "16265") / "16265").sig_len == 3600 * 128


def test_an_alarm_is_cut_and_labelled(server, data, tmp_path):
    record = wfdb.rdrecord(data / "alarms" / "a103l", physical=False)
    whole = np.pad(5 * record.d_signal + 1, ((180 * 250, 30 * 250), (0, 1)))
    comments = ["Asystole", "False alarm"]
    write(tmp_path, record, whole, ["II", "V", "PLETH"], adc_gain=[1000] * 3, comments=comments)
    header = (tmp_path / "a103l.hea").read_bytes().replace(b".dat", b".mat")
    server.files[f"{homes.ALARMS}/a103l.hea"] = header
    server.files[f"{homes.ALARMS}/a103l.mat"] = (tmp_path / "a103l.dat").read_bytes()
    folder = server.download("alarms", "a103l")
    same_rows(folder / "labels.csv", data / "alarms" / "labels.csv", "a103l")


def test_tele_is_converted_from_text(server, data):
    ecg_mv = wfdb.rdrecord(data / "tele" / "t011").p_signal[:, 0]
    columns = np.column_stack([ecg_mv + 0.0004, np.zeros((len(ecg_mv), 2)), np.ones(len(ecg_mv))])
    columns[wfdb.rdann(str(data / "tele" / "t011"), "atr").sample, 1] = 1
    columns[:7032, 2] = columns[9595:10101, 2] = 1
    text = io.BytesIO()
    np.savetxt(text, columns, "%g", ",")
    server.files[homes.TELE] = zipped({"111_130.dat": b"", "11_14.dat": text.getvalue()})
    same_rows(server.download("tele", "t011") / "masks.csv", data / "tele" / "masks.csv", "t011")


def test_hand_held_records_come_from_their_archive(server, data):
    files = {f"training2017/{p.name}": p.read_bytes() for p in (data / "alivecor").glob("A00002.*")}
    server.files[f"{homes.ALIVECOR}/training2017.zip"] = zipped(files)
    server.files[f"{homes.ALIVECOR}/REFERENCE-v3.csv"] = b"A00001,O\nA00002,N\n"
    folder = server.download("alivecor", "A00002")
    same_rows(folder / "labels.csv", data / "alivecor" / "labels.csv", "A00002")


def test_ptbxl_gets_its_rows_of_the_table(server, data):
    server.publish(f"{homes.PTBXL}/records100/01000", data / "ptbxl100", "01998_lr")
    table = pd.read_csv(data / "ptbxl100" / "labels.csv")
    table["ecg_id"] = table.pop("record").str[:5].astype(int)
    server.files[f"{homes.PTBXL}/ptbxl_database.csv"] = table.to_csv(index=False).encode()
    folder = server.download("ptbxl100", "01998_lr")
    same_rows(folder / "labels.csv", data / "ptbxl100" / "labels.csv", "01998_lr")


def test_chapman_gets_its_labels_by_position(server, data):
    def publish_labels(rows):
        content, table = io.BytesIO(), pd.read_csv(data / "chapman" / "labels.csv").iloc[rows]
        table.rename(columns={"record": "FileName"}).to_excel(content, index=False)
        server.files[homes.CHAPMAN_LABELS] = content.getvalue()

    server.publish(f"{homes.CHAPMAN}/training/chapman_shaoxing/g1", data / "chapman", "JS00004")
    listing = b"00 training/chapman_shaoxing/g1/JS00004.hea\n"
    server.files[f"{homes.CHAPMAN}/SHA256SUMS.txt"] = listing
    publish_labels([0, 0, 0, 1])
    folder = server.download("chapman", "JS00004")
    same_rows(folder / "labels.csv", data / "chapman" / "labels.csv", "JS00004")
    shutil.rmtree(folder)
    woman = pd.read_csv(data / "chapman" / "labels.csv")["Gender"].eq("FEMALE").argmax()
    publish_labels([woman] * 4)
    with pytest.raises(SystemExit, match="not in the order"):
        server.download("chapman", "JS00004")
