"""Beat labels of `rhythm` in cross-validation by patient. It needs the extra `train`.

`python -m benchmarks.labels_folds` leaves out the test part, and serves to choose settings.
"""

from collections.abc import Mapping
from pathlib import Path
from unittest import mock

import numpy as np

import flowecg
from benchmarks.labels import LEADS, class_table, healthy_table, scores_of
from flowecg import Beats
from flowecg_rhythm.beats.classifier import Classifier
from flowecg_rhythm.runs import correction
from training import manifest
from training.beat_labels.fit import DATABASES, fit, patient

_FOLDS = 4


def cross_validate(headers: Mapping[str, list[Path]]) -> str:
    """The records of each database, each labelled by a classifier that was fitted without it."""
    patients = {path: patient(path, seed=0) for each in headers.values() for path in each}
    found: dict[tuple[Path, str], Beats] = {}
    for fold in manifest.folds(patients, _FOLDS):
        others = {path: each for path, each in patients.items() if path not in fold}
        network = fit(others, np.random.default_rng(0), effort=1)
        with mock.patch.object(correction, "shipped_classifier", return_value=Classifier(network)):
            for path in fold:
                for leads, channel in LEADS.items():
                    found[path, leads] = flowecg.run("rhythm", path, channel=channel)["beats"]
    rows = {
        (f"{name}, {len(paths)} records", leads): scores_of({e: found[e, leads] for e in paths})
        for name, paths in headers.items()
        for leads in LEADS
    }
    healthy = {key[1]: rows.pop(key) for key in list(rows) if key[0].startswith("healthy")}
    return f"{class_table(rows)}\n\nThe healthy people:\n\n{healthy_table(healthy)}"


def _without_test() -> dict[str, list[Path]]:
    return {name: manifest.headers(name, "training", "validation") for name in DATABASES}


def measure() -> str:
    return cross_validate(_without_test() | {e: manifest.headers(e) for e in ("svdb", "healthy")})


if __name__ == "__main__":
    print(cross_validate(_without_test()))
