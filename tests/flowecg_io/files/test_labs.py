"""The formats of EEG and imaging labs, as their own libraries write them."""

import gzip
import json
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.io import savemat

import flowecg
from flowecg import Annotation, InputError
from flowecg.cohort.inputs import find_inputs

mne = pytest.importorskip("mne")
BEGAN = datetime(2024, 5, 1, 10)


@pytest.fixture
def volts(lead):
    return np.array([np.random.default_rng(0).normal(0, 20, len(lead)), lead]) * 1e-6


@pytest.fixture
def brainvision(volts, tmp_path):
    pytest.importorskip("pybv").write_brainvision(
        data=volts,
        sfreq=250,
        ch_names=["Cz", "ECG"],
        fname_base="x",
        folder_out=tmp_path,
        events=np.array([[500, 1], [3000, 2]]),
        meas_date=BEGAN,
    )
    return tmp_path / "x.vhdr"


def append(path, text):
    path.write_text(path.read_text("utf-8") + text, "utf-8")


def test_brainvision_has_markers_and_dated_segments(brainvision, lead, read):
    append(brainvision.with_suffix(".vmrk"), "Mk4=New Segment,,2501,1,0,20240501100100000000\n")
    append(brainvision, "\n[Coordinates]\nCh1=1,0,0\nCh2=0,0,0\n")
    signal = read(brainvision, block=999).payload
    wanted = np.insert(lead, [2500] * 12_500, np.nan)
    np.testing.assert_allclose(signal.lead() * 1000, wanted, atol=1e-3)
    assert (signal.channels, signal.unit, read.context.start_time) == (("ECG",), "mV", BEGAN)
    markers = [Annotation("Stimulus/S  1", 2), Annotation("Stimulus/S  2", 62)]
    assert read.context.annotations == markers


def test_brainvision_renamed_zipped_or_incomplete(brainvision, tmp_path, read):
    assert find_inputs([str(tmp_path)]) == [brainvision]
    assert len(read(brainvision.with_suffix(".eeg")).payload) == 5000
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in list(tmp_path.glob("x.*")):
            archive.write(part, part.name)
            part.rename(part.with_stem("y"))
    for name in ("all.zip", "y.vhdr"):
        assert len(read(tmp_path / name).payload) == 5000 and len(read.context.annotations) == 2
    (tmp_path / "y.eeg").unlink()
    with pytest.raises(InputError, match=r"x\.eeg, which is not beside it"):
        read(tmp_path / "y.vhdr")


def test_brainvision_may_not_claim_a_billion_channels(brainvision, read):
    brainvision.write_bytes(brainvision.read_bytes().replace(b"Channels=2", b"Channels=1000000000"))
    with pytest.raises(InputError, match="claims 1000000000 signals"):
        read(brainvision)


@pytest.mark.parametrize("version", ["v5", "v7.3"])
def test_eeglab_has_types_events_and_boundaries(version, volts, lead, tmp_path, read):
    events = [["boundary", "task"], np.array([9.998, 12.0]), np.array([40.0, 3.0])]
    export = pytest.importorskip("eeglabio.raw").export_set
    export(
        str(tmp_path / "x.set"),
        volts,
        250,
        ["Cz", "EXG1"],
        None,
        events,
        ch_types=["EEG", "ECG"],
        fmt=version,
    )
    signal = read(tmp_path / "x.set").payload
    wanted = np.insert(lead, [2500] * 10_000, np.nan)
    np.testing.assert_allclose(signal.lead() * 1000, wanted, atol=1e-3)
    assert signal.channels == ("EXG1",) and read.context.annotations == [Annotation("task", 52, 55)]


def test_eeglab_with_its_samples_in_a_second_file(lead, tmp_path, read):
    names = np.array([("Cz",), ("EKG",)], [("labels", object)])
    fields = {"nbchan": 2, "pnts": 5000, "trials": 1, "srate": 250.0, "chanlocs": names}
    savemat(tmp_path / "x.set", {"EEG": {**fields, "data": "x.fdt", "event": []}})
    np.c_[0 * lead, lead].astype("<f4").tofile(tmp_path / "x.fdt")
    np.testing.assert_allclose(read(tmp_path / "x.set").payload.lead() * 1000, lead, atol=1e-3)
    (tmp_path / "x.fdt").write_bytes(bytes(800))
    with pytest.raises(InputError, match="100 of the 5000"):
        read(tmp_path / "x.set")


@pytest.fixture
def raw(volts):
    trigger = 7.0 * (np.arange(5000) // 10 == 100)
    info = mne.create_info(["EEG 001", "EEG 063", "STI 014"], 250, ["eeg", "ecg", "stim"])
    raw = mne.io.RawArray([*volts, trigger], info, first_samp=750, verbose="error")
    raw.set_meas_date(BEGAN.replace(tzinfo=UTC))
    return raw.set_annotations(mne.Annotations([2, 10], [6, 2], ["rest", "BAD_ACQ_SKIP"]))


def test_fif_has_types_markers_and_skips(raw, lead, tmp_path, save, read):
    raw.save(tmp_path / "x_raw.fif", verbose="error")
    signal = read(tmp_path / "x_raw.fif", block=999).payload
    wanted = np.where(np.arange(5000) // 500 == 5, np.nan, lead)
    np.testing.assert_allclose(signal.lead() * 1000, wanted, atol=1e-3)
    assert read.context.start_time == BEGAN.replace(tzinfo=UTC) + timedelta(seconds=3)
    assert read.context.annotations == [Annotation("rest", 2, 8), Annotation("7", 4)]
    with pytest.raises(InputError, match="cut off"):
        read(save((tmp_path / "x_raw.fif").read_bytes()[:30_000], "y_raw.fif"))


def test_a_raw_in_python_is_read_as_its_file(raw, tmp_path):
    raw.save(tmp_path / "x_raw.fif", fmt="double", verbose="error")
    held, stored = (flowecg.run("beats", each) for each in (raw, tmp_path / "x_raw.fif"))
    assert held["beats"]["sample"].tolist() == stored["beats"]["sample"].tolist()
    assert len(held["beats"]) > 15 and held.info["input"]["channels"] == ["EEG 063"]
    assert held.info["input"]["start_time"] == stored.info["input"]["start_time"]


@pytest.fixture
def physio(lead, tmp_path):
    folder = tmp_path / "sub-01/func"
    folder.mkdir(parents=True)
    shared = {"SamplingFrequency": 250, "Columns": ["trigger", "cardiac"], "StartTime": 0}
    (tmp_path / "task-a_physio.json").write_text(json.dumps(shared | {"cardiac": {"Units": "uV"}}))
    (folder / "sub-01_task-a_physio.json").write_text('{"StartTime": -2.5}')
    (folder / "sub-01_task-b_physio.json").write_text('{"StartTime": 99}')
    events = "onset\tduration\ttrial_type\n1\t12\trest\n14\tn/a\tpress\nn/a\t1\tlost\n"
    (folder / "sub-01_task-a_events.tsv").write_text(events)
    rows = "".join(f"{int(n % 500 == 0)}\t{value}\n" for n, value in enumerate(lead))
    (folder / "sub-01_task-a_physio.tsv.gz").write_bytes(gzip.compress(rows.encode()))
    return folder / "sub-01_task-a_physio.tsv.gz"


def test_bids_physio_inherits_its_json_and_has_its_events(physio, lead, tmp_path, read, read_rr):
    signal, warnings = read(physio)
    assert (signal.channels, signal.fs, warnings) == (("cardiac",), 250, "")
    np.testing.assert_allclose(signal.lead() * 1000, lead)
    assert read.context.annotations == [Annotation("rest", 3.5, 15.5), Annotation("press", 16.5)]
    assert find_inputs([str(tmp_path)]) == [physio]
    with pytest.raises(InputError, match="'cardiac' is a waveform"):
        read_rr(physio)


def test_an_events_file_counts_from_the_scan(physio):
    rows = flowecg.run("hrv", physio, segments=physio.with_name("sub-01_task-a_events.tsv"))
    assert [rows["segments"][key].tolist() for key in ("start_s", "end_s")] == [[3.5], [15.5]]


def test_a_bids_column_may_be_empty_at_first(physio, lead, read):
    rows = "".join(f"0\t{value if n > 2500 else 'n/a'}\n" for n, value in enumerate(lead))
    physio.write_bytes(gzip.compress(rows.encode()))
    wanted = np.where(np.arange(5000) > 2500, lead, np.nan)
    np.testing.assert_allclose(read(physio, channel="cardiac").payload.lead() * 1000, wanted)
