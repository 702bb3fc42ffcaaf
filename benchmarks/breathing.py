"""The breathing rate against the annotated breaths of BIDMC, beside NeuroKit2's `ecg_rsp`."""

import warnings
from pathlib import Path

import numpy as np

import flowecg
from benchmarks.support import table
from flowecg import Column, Samples
from training.manifest import headers

FS = 125
MINUTES = 8


def rates_per_minute(breaths: Column) -> Samples:
    """60 over the mean interval of the breaths, given as samples, within each minute."""
    inside = [breaths[breaths // (60 * FS) == minute] for minute in range(MINUTES)]
    return np.array(
        [60 * FS / np.diff(each).mean() if len(each) > 1 else np.nan for each in inside]
    )


def annotated(path: Path) -> Samples:
    """The mean of the two annotators' rates."""
    import wfdb

    marks = wfdb.rdann(str(path.with_suffix("")), "breath")
    names = np.array(marks.aux_note)
    rates = [rates_per_minute(marks.sample[names == name]) for name in ("ann1", "ann2")]
    return np.asarray(np.nanmean(rates, axis=0))


def neurokit(path: Path) -> tuple[Samples, Samples]:
    """The rates of its derived signal: by the breaths that it finds, and by every maximum."""
    import neurokit2 as nk
    import wfdb
    from scipy.signal import find_peaks

    lead = wfdb.rdrecord(str(path.with_suffix("")), channels=[0]).p_signal[:, 0]
    peaks = nk.ecg_peaks(nk.ecg_clean(lead, FS), FS)[1]
    derived = nk.ecg_rsp(nk.signal_rate(peaks, FS, desired_length=len(lead)), FS)
    breaths = np.asarray(nk.rsp_peaks(derived, FS)[1]["RSP_Peaks"])
    return rates_per_minute(breaths), rates_per_minute(find_peaks(derived)[0])


def errors_of(path: Path) -> Samples:
    """A row each for ours and NeuroKit2's two, a column for each minute."""
    ours = flowecg.run("breathing", path)["breathing"]["breaths_per_min"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.asarray(np.abs(np.array([ours, *neurokit(path)]) - annotated(path)))


def measure() -> str:
    errors = {path.stem: errors_of(path) for path in headers("bidmc")}
    groups = {
        **{part: [each.stem for each in headers("bidmc", part)] for part in ("test", "validation")},
        "all": list(errors),
    }
    rows = []
    for title, names in groups.items():
        pooled = np.hstack([errors[name] for name in names])
        given = pooled[:, ~np.isnan(pooled[0])]
        ours, counted, maxima = np.nanmean(given, axis=1).tolist()
        shares = [f"{100 * each:.0f}" for each in (given.size / pooled.size, (given[0] > 3).mean())]
        rows.append([f"{title}: {len(names)}", shares[0], ours, shares[1], counted, maxima])
    header = ["records", "minutes given, %", "mean error", "errors above 3, %"]
    return table([*header, "NeuroKit2, by breaths", "NeuroKit2, by maxima"], rows)
