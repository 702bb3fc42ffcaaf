"""Finds the reference labels of a record, and reads beats from any kind of file that lists them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flowecg.cohort.inputs import companions
from flowecg.compare.scoring.beats import Reference
from flowecg.compare.scoring.labels import LabelledReference, read_labels
from flowecg.kit.context import Context, Journal
from flowecg.kit.csv_rows import has_columns
from flowecg.kit.errors import InputError
from flowecg.kit.payloads import Beats, Column, Indices
from flowecg.runtime.execution import Execution, gathered
from flowecg.spec.document import Override
from flowecg.spec.load import load_pipeline

NO_REFERENCE = "none"
_RECORD = "{record}"
_END_OF_ANNOTATIONS = b"\0\0"


@dataclass(frozen=True)
class Marks:
    """Beats of one series. A label is N, S, V, F, P, Q or empty."""

    samples: Indices
    labels: Column

    @classmethod
    def of(cls, samples: Indices, labels: Column | None = None) -> "Marks":
        return cls(samples, np.full(len(samples), "") if labels is None else labels.astype(str))


def find_reference(
    record: Path, name: str, choice: str | None, leads: Sequence[str] = ()
) -> Path | None:
    """The file that `--reference` means for a record; without a choice, the usual one, if any.

    `name` is the record's name in the results, which differs from its stem where stems clash.
    """
    if choice == NO_REFERENCE:
        return None
    if choice is None:
        extensions = ["atr", *(lead.casefold() for lead in leads[:1] if lead.isalnum())]
        candidates = [path for each in extensions for path in _beside(record, each)]
    else:
        candidates = _candidates(record, name, choice)
    # A lead called ECG does not make the record `x.ecg` its own labels.
    is_own = record.suffix == ".atr"
    others = [each for each in candidates if is_own or str(each).lower() != str(record).lower()]
    found = next((path for path in others if path.is_file()), None)
    if found is None and choice is not None:
        missing = " or ".join(map(str, dict.fromkeys(others))) or choice
        raise InputError(f"the labels {missing} are missing. Check --reference.")
    return found


def names_one_file(choice: str) -> bool:
    return _RECORD not in choice and Path(choice).is_file()


def table_of(records: Sequence[Path], choice: str | None, columns: Sequence[str]) -> Path | None:
    """The table with these columns that `--reference` names, or else one beside the records."""
    usual = {record.absolute().with_name("labels.csv") for record in records}
    path, *others = usual if choice is None else [Path(choice)]
    return path if not others and has_columns(path, columns) else None


def anchored(choice: str | None) -> str | None:
    """The choice with any path in it made absolute, for workers in other folders."""
    if choice is None or choice == NO_REFERENCE:
        return choice
    is_path = names_one_file(choice) or os.sep in choice or "/" in choice
    return str(Path(choice).absolute()) if is_path else choice


def _candidates(record: Path, name: str, choice: str) -> list[Path]:
    if _RECORD in choice:
        return [record.parent / choice.replace(_RECORD, record.stem)]
    path = Path(choice)
    beside = [] if path.is_absolute() else _beside(record, choice.lstrip("."))
    if path.is_dir():
        listed = [path / f"{record.stem}.{extension}" for extension in ("atr", "csv", "txt")]
        return [*beside, path / name / "beats.csv", *listed, *_own_result(path, record)]
    return [*beside, path] if path.suffix or not beside else beside


def _own_result(folder: Path, record: Path) -> list[Path]:
    """The beats of a result folder that is named after the record."""
    return [folder / "beats.csv"] if folder.name == record.stem else []


def _beside(record: Path, extension: str) -> list[Path]:
    """`100.atr` for `100.hea`, and `r01.edf.qrs` for `r01.edf`."""
    return [record.with_name(f"{stem}.{extension}") for stem in (record.stem, record.name)]


def is_wfdb_annotations(path: Path) -> bool:
    with path.open("rb") as file:
        if file.seek(0, os.SEEK_END) < len(_END_OF_ANNOTATIONS):
            return False
        file.seek(-len(_END_OF_ANNOTATIONS), os.SEEK_END)
        return file.read() == _END_OF_ANNOTATIONS and path.suffix not in (".gz", ".zip", ".xlsx")


def read_beat_reference(path: Path, fs: float) -> tuple[LabelledReference, list[str]]:
    """The beats in `path` counted at `fs`, and the reader's warnings."""
    if is_wfdb_annotations(path):
        return read_labels(path, path.suffix[1:], fs), []
    beats, journal = _run_source(path, fs)
    marks = Marks.of(beats.at_rate(fs)["sample"], beats.columns.get("label"))
    return LabelledReference(Reference(marks.samples), marks.labels), journal.warnings


def _run_source(path: Path, fs: float) -> tuple[Beats, Journal]:
    frame = Path(__file__).with_name("reference.yaml")
    plan = load_pipeline(frame, [Override("ecg.fs", fs, "--reference")])
    context = Context(input=path, journal=Journal(quiet=True))
    with Execution(plan, context, None) as execution:
        beats = gathered(execution.read_sources())["beats"]
    assert isinstance(beats, Beats)
    return beats, context.journal


def holds_only_beats(record: Path) -> bool:
    """Whether `record` is an annotation file, or a WFDB header whose signal files are absent."""
    if not record.is_file():
        return False
    if record.suffix.lower() != ".hea":
        return record.suffix.lower() in (".atr", ".qrs", ".ecg") and is_wfdb_annotations(record)
    return not any(part.is_file() and part.suffix != ".hea" for part in companions(record))
