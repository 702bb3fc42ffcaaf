"""Age and sex, from each format that states them."""

from datetime import date, datetime

import numpy as np
import pytest

import flowecg
from flowecg import Node, Subject
from flowecg_io.files.subjects import subject_of

RECORDED = datetime(2020, 12, 24, 8, 30)


@pytest.fixture
def subject(monkeypatch):
    """What the nodes of a run are told."""
    seen, original = [], Node.summarise

    def noting(self, **figures):
        seen.append(self.context.subject)
        original(self, **figures)

    def run(*arguments, **options):
        flowecg.run("beats", *arguments, **options)
        return seen[-1]

    monkeypatch.setattr(Node, "summarise", noting)
    return run


def record_with(folder, comments):
    np.zeros(500, "<i2").tofile(folder / "r.dat")
    (folder / "r.hea").write_text(f"r 1 250 500\nr.dat 16 200 12 0 0 0 0 II\n{comments}\n")
    return folder / "r.hea"


@pytest.mark.parametrize(
    ("comments", "expected"),
    [
        ("#Age: 85\n#Sex: Male", (85, "male")),
        ("# <age>: 51  <sex>: F", (51, "female")),
        ("# age: 7 months\n# sex: female", (0, "female")),
        ("# Age: 61  Sex: M  NYHA class: III", (61, "male")),
        ("# 69 M 1085 1629 x1", (69, "male")),
        ("# -1 F 1085 1629 x1", (None, "female")),
        ("#Age: NaN\n#Sex: Unknown", (None, None)),
        ("#Age: 300\n#Sex: 1", (None, None)),
        ("# gestational age: 31\n# 12 mV range", (None, None)),
    ],
)
def test_wfdb_comments(subject, tmp_path, comments, expected):
    assert subject(record_with(tmp_path, comments)) == expected


def test_a_setting_comes_before_the_file_and_serves_an_array(subject, tmp_path):
    path = record_with(tmp_path, "#Age: 85\n#Sex: Male")
    assert subject(path, overrides={"ecg.age_years": 0}) == (0, "male")
    assert subject(np.zeros(500), fs=250, overrides={"ecg.sex": "female"}) == (None, "female")


@pytest.mark.parametrize(
    ("age", "born", "expected"),
    [
        ("067Y", (), 67),
        ("30MONTHS", (), 2),
        ("003W", (), 0),
        ("67", (), None),
        ("", (1950, 12, 24), 70),
        ("", (1950, 12, 25), 69),
        ("", (2020, 12, 24), None),
        ("", ("1950", "", ""), None),
    ],
)
def test_an_age_is_in_whole_years(age, born, expected):
    assert subject_of("", age, born, RECORDED) == Subject(expected)


def test_edf(subject, tmp_path):
    edfio = pytest.importorskip("edfio")
    patient = edfio.Patient(sex="F", birthdate=date(1951, 8, 2), name="Doe")
    edfio.Edf(
        [edfio.EdfSignal(np.sin(np.arange(500)), 250, label="ECG", physical_dimension="mV")],
        patient=patient,
        recording=edfio.Recording(startdate=RECORDED.date()),
    ).write(tmp_path / "r.edf")
    assert subject(tmp_path / "r.edf") == (69, "female")


def test_muse(subject, tmp_path):
    (tmp_path / "r.xml").write_text(
        "<RestingECG><PatientDemographics><PatientAge>45</PatientAge><AgeUnits>YEARS</AgeUnits>"
        "<Gender>MALE</Gender></PatientDemographics><Waveform><SampleBase>500</SampleBase>"
        f"<LeadData><LeadID>II</LeadID><WaveFormData>{'A' * 2000}</WaveFormData></LeadData>"
        "</Waveform></RestingECG>"
    )
    assert subject(tmp_path / "r.xml") == (45, "male")


@pytest.mark.parametrize(
    ("name", "extra", "expected"),
    [
        ("formats/aecg.xml", "numpy", (49, "male")),
        ("formats/philips.xml", "sierraecg", (60, "male")),
        ("devices/mortara_12lead.dcm", "pydicom", (42, "female")),
    ],
)
def test_files_of_carts(subject, data, name, extra, expected):
    pytest.importorskip(extra)
    assert subject(data / name) == expected
