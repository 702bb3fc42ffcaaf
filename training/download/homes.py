"""Where each database lives, and how its records become those of the manifest."""

import io
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import wfdb

from training.download.web import Web
from training.manifest import LUDB_LEADS

PHYSIONET = "physionet.org/files"
ALARMS = f"{PHYSIONET}/challenge-2015/1.0.0/training"
ALIVECOR = f"{PHYSIONET}/challenge-2017/1.0.0"
CHAPMAN = f"{PHYSIONET}/challenge-2021/1.0.3"
CHAPMAN_LABELS = "figshare.com/ndownloader/files/15653771"
PTBXL = f"{PHYSIONET}/ptb-xl/1.0.3"
TELE = (
    "dataverse.harvard.edu/api/access/dataset/:persistentId/"
    "?persistentId=doi:10.7910/DVN/QTG0EP&format=original"
)
_ALARM_AT_S, _BEFORE_ALARM_S, _HEALTHY_S = 300, 120, 3600
_MISSING = -32768


class Home(NamedTuple):
    get_record: Callable[[Web, str, Path], object]
    """Puts the files of the named record into an empty folder."""
    tables: Mapping[str, Callable[[Web, list[str], Path], pd.DataFrame]] = MappingProxyType({})
    """By file name. Each gets the records' names, and the folder that holds them."""


def _as_it_is(path: str, suffixes: str = "hea dat atr") -> Home:
    return Home(lambda web, name, folder: web.copy(f"{PHYSIONET}/{path}/{name}", suffixes, folder))


def _noise_stress(web: Web, name: str, folder: Path) -> None:
    suffixes = "hea dat" if name.isalpha() else "hea dat atr"
    web.copy(f"{PHYSIONET}/nstdb/1.0.0/{name}", suffixes, folder)


def _icu(web: Web, name: str, folder: Path) -> None:
    path = web.copy(f"{PHYSIONET}/challenge-2014/1.0.0/set-p2/{name}", "hea dat atr", folder)
    _rewrite(wfdb.rdrecord(path, channels=[0]), folder)


def _healthy(web: Web, name: str, folder: Path) -> None:
    path = web.copy(f"{PHYSIONET}/nsrdb/1.0.0/{name}", "hea dat atr", folder)
    end = round(_HEALTHY_S * wfdb.rdheader(path).fs)
    _rewrite(wfdb.rdrecord(path, sampto=end), folder, storage="212")
    marks = wfdb.rdann(path, "atr", sampto=end - 1)
    wfdb.wrann(name, "atr", marks.sample, marks.symbol, marks.subtype, write_dir=str(folder))


def _bidmc(web: Web, name: str, folder: Path) -> None:
    path = web.copy(f"{PHYSIONET}/bidmc/1.0.0/{name}", "hea dat breath", folder)
    _rewrite(wfdb.rdrecord(path, channel_names=["II,", "RESP,"]), folder)


def _alarm(web: Web, name: str, folder: Path) -> None:
    """The two ECG leads before the alarm, in steps of 5 µV."""
    path = web.copy(f"{ALARMS}/{name}", "hea mat", folder)
    fs = int(wfdb.rdheader(path).fs)
    record = wfdb.rdrecord(path, (_ALARM_AT_S - _BEFORE_ALARM_S) * fs, _ALARM_AT_S * fs, [0, 1])
    record.adc_gain, record.baseline = [200, 200], [0, 0]
    _rewrite(record, folder)
    Path(f"{path}.mat").unlink()


def _alarm_labels(web: Web, names: list[str], folder: Path) -> pd.DataFrame:
    """A header's comments name the alarm, and then say "True alarm" or "False alarm"."""
    headers = (web.get(f"{ALARMS}/{name}.hea").decode() for name in names)
    comments = (re.findall(r"^#\s*(\w+)", header, re.MULTILINE) for header in headers)
    rows = [(alarm, int(truth == "True")) for alarm, truth, *_ in comments]
    return pd.DataFrame(rows, pd.Index(names, name="record"), ["alarm", "true"]).reset_index()


def _alivecor(web: Web, name: str, folder: Path) -> None:
    for file in (f"{name}.hea", f"{name}.mat"):
        (folder / file).write_bytes(web.member(f"{ALIVECOR}/training2017.zip", file))


def _alivecor_labels(web: Web, names: list[str], folder: Path) -> pd.DataFrame:
    content = web.get(f"{ALIVECOR}/REFERENCE-v3.csv")
    table = pd.read_csv(io.BytesIO(content), names=["record", "label"])
    return table[table["record"].isin(names)]


def _ptbxl(web: Web, name: str, folder: Path) -> None:
    rate = 500 if name.endswith("hr") else 100
    web.copy(f"{PTBXL}/records{rate}/{name[:2]}000/{name}", "hea dat", folder)


def _ptbxl_labels(web: Web, names: list[str], folder: Path) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(web.get(f"{PTBXL}/ptbxl_database.csv")), dtype={"ecg_id": int})
    records = pd.DataFrame({"record": names, "ecg_id": [int(name[:5]) for name in names]})
    return records.merge(table, on="ecg_id")


def _chapman(web: Web, name: str, folder: Path) -> None:
    listing = web.get_once(f"{CHAPMAN}/SHA256SUMS.txt").decode()
    if not (found := re.search(rf"training/chapman_shaoxing/\w+/{name}(?=\.hea)", listing)):
        raise OSError(f"{CHAPMAN} does not list {name}")
    web.copy(f"{CHAPMAN}/{found[0]}", "hea mat", folder)


def _chapman_labels(web: Web, names: list[str], folder: Path) -> pd.DataFrame:
    """Record JS00001 is the table's first row, and so on; each header's sex confirms it."""
    table = pd.read_excel(io.BytesIO(web.get(CHAPMAN_LABELS)), engine="calamine")
    table = table.iloc[[int(name[2:]) - 1 for name in names]].drop(columns="FileName")
    for name, sex in zip(names, table["Gender"], strict=True):
        if f"SEX: {sex}" not in (folder / f"{name}.hea").read_text("utf-8").upper():
            raise OSError(f"the rows of {CHAPMAN_LABELS} are not in the order of the records")
    table.insert(0, "record", names)
    return table


def _tele_columns(web: Web, name: str) -> Any:
    """The ECG in mV, 1 at each QRS, and 1 where the annotators masked an artefact."""
    content = web.member(TELE, f"{int(name[1:])}_*.dat")
    return np.loadtxt(io.BytesIO(content), delimiter=",", usecols=(0, 1, 2), unpack=True)


def _tele(web: Web, name: str, folder: Path) -> None:
    ecg_mv, is_qrs, _ = _tele_columns(web, name)
    record = wfdb.Record(ecg_mv[:, None], record_name=name, fs=500, sig_name=["I"], units=["mV"])
    record.adc_gain, record.baseline = [400], [0]
    _rewrite(record, folder)
    beats = np.flatnonzero(is_qrs)
    wfdb.wrann(name, "atr", beats, ["N"] * len(beats), write_dir=str(folder))


def _tele_masks(web: Web, names: list[str], folder: Path) -> pd.DataFrame:
    edges = partial(np.diff, prepend=0, append=0)
    rows = [
        (name, start, end)
        for name in names
        for start, end in np.flatnonzero(edges(_tele_columns(web, name)[2])).reshape(-1, 2)
    ]
    return pd.DataFrame(rows, columns=["record", "start", "end"])


def _rewrite(record: Any, folder: Path, storage: str = "16") -> None:
    counts = np.rint(record.p_signal * record.adc_gain + record.baseline)
    wfdb.wrsamp(
        record.record_name,
        record.fs,
        record.units,
        record.sig_name,
        d_signal=np.nan_to_num(counts, nan=_MISSING).astype(np.int32),
        fmt=[storage] * len(record.sig_name),
        adc_gain=record.adc_gain,
        baseline=record.baseline,
        write_dir=str(folder),
    )


HOMES = {
    "mitdb": _as_it_is("mitdb/1.0.0"),
    "nstdb": Home(_noise_stress),
    "svdb": _as_it_is("svdb/1.0.0"),
    "healthy": Home(_healthy),
    "icu": Home(_icu),
    "tele": Home(_tele, {"masks.csv": _tele_masks}),
    "alivecor": Home(_alivecor, {"labels.csv": _alivecor_labels}),
    "afdb": _as_it_is("afdb/1.0.0", "hea atr qrs"),
    "ltafdb": _as_it_is("ltafdb/1.0.0", "hea atr"),
    "cudb": _as_it_is("cudb/1.0.0"),
    "vfdb": _as_it_is("vfdb/1.0.0"),
    "alarms": Home(_alarm, {"labels.csv": _alarm_labels}),
    "ludb": _as_it_is("ludb/1.0.1/data", " ".join(["hea", "dat", *LUDB_LEADS])),
    "ptbxl": Home(_ptbxl, {"labels.csv": _ptbxl_labels}),
    "ptbxl100": Home(_ptbxl, {"labels.csv": _ptbxl_labels}),
    "chapman": Home(_chapman, {"labels.csv": _chapman_labels}),
    "bidmc": Home(_bidmc),
}
