from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from benchmarks.intervals import f1, moments, percent, standard_deviation, with_interval
from training import manifest

RECORDS = [each for records in manifest.databases().values() for each in records.values()]


def header(name):
    return Path(f"{name}.hea")


def test_no_patient_is_in_two_parts():
    parts = defaultdict(set)
    for record in RECORDS:
        parts[record.patient].add(record.part)
    assert all(len(each) == 1 and each <= set(manifest.PARTS) for each in parts.values())


@pytest.mark.parametrize("pair", [("mitdb/201", "mitdb/202"), ("mitdb/118", "nstdb/118e06")])
def test_known_pairs_are_one_patient(pair):
    first, second = (manifest.record_of(header(each)) for each in pair)
    assert first.patient == second.patient
    assert first.part != "training"


def test_a_fold_holds_whole_patients():
    records = [header(f"mitdb/{name}") for name in (200, 201, 202, 203)]
    assert manifest.folds(records, 2) == [[records[0], records[3]], records[1:3]]


def test_only_listed_records_are_used_and_others_are_named(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWECG_DATA", str(tmp_path))
    (tmp_path / "vfdb").mkdir()
    for name in ("419", "420"):
        (tmp_path / "vfdb" / f"{name}.hea").touch()
    with pytest.raises(SystemExit, match=r"such as 605.*make data DATABASES=vfdb"):
        manifest.headers("vfdb", "validation")
    (tmp_path / "vfdb" / "605.hea").touch()
    with pytest.warns(UserWarning, match="differ"):
        assert [each.stem for each in manifest.headers("vfdb", "validation")] == ["420", "605"]


@pytest.mark.parametrize("database", manifest.databases())
def test_the_data_are_those_of_the_manifest(data, database):
    folder = (data / database).parent
    assert all(manifest.is_intact(each, folder) for each in manifest.databases()[database].values())


def test_an_interval_over_single_cases_is_the_binomial_one():
    records = [each.header(Path()) for each in RECORDS if each.database == "alivecor"][:400]
    counts = {each: (number % 2, 1) for number, each in enumerate(records)}
    value, low, high = map(
        float, with_interval(counts, percent).replace("(", "").strip(")").replace("-", " ").split()
    )
    assert (value, low, high) == pytest.approx((50, 50 - 4.9, 50 + 4.9), abs=0.5)


def test_records_of_one_patient_are_drawn_together():
    counts = {header("mitdb/201"): (10, 0, 0), header("mitdb/202"): (0, 5, 5)}
    assert with_interval(counts, f1) == "66.7 (66.7-66.7)"


def test_a_pooled_standard_deviation():
    errors = np.arange(10.0) ** 2
    counts = {header("mitdb/201"): moments(errors[:3]), header("mitdb/202"): moments(errors[3:])}
    assert with_interval(counts, standard_deviation).startswith(f"{errors.std():.1f} ")
