"""Delineation: errors on LUDB, global intervals beside an ECG cart's, and speed."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any

import neurokit2
import numpy as np
import wfdb

import flowecg
from benchmarks.intervals import f1, standard_deviation, with_interval
from benchmarks.support import best_seconds, mortara_record, table
from flowecg import Samples, Signal
from flowecg.compare.scoring.beats import BeatScore
from flowecg.compare.scoring.waves import pool_wave_scores, read_wave_reference, score_waves
from flowecg.testing import apply_node
from training.manifest import data_folder, headers

Scores = dict[str, BeatScore]

SHOWN = {
    "p_on": "P onset",
    "p_off": "P end",
    "qrs_on": "QRS onset",
    "qrs_off": "QRS end",
    "t_off": "T end",
}
PEER_COLUMNS = {
    "p_on": "P_Onsets",
    "p_peak": "P_Peaks",
    "p_off": "P_Offsets",
    "qrs_on": "R_Onsets",
    "qrs_off": "R_Offsets",
    "t_on": "T_Onsets",
    "t_peak": "T_Peaks",
    "t_off": "T_Offsets",
}
FLOW = "`waves.flow`"
NOISY = "`waves.flow`, with noise"
# The SD of each NSTDB noise, in a lead that spans 1.
NOISE_SD = {"em": 0.04, "ma": 0.03, "bw": 0.1}
CART_MS = {
    "PR": (161, "p_on", "qrs_on"),
    "QRS": (75, "qrs_on", "qrs_off"),
    "QT": (368, "qrs_on", "t_off"),
}


def measure() -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return "\n\n".join([_accuracy(), _cart(), _speed()])


def _accuracy() -> str:
    lead_ii: dict[str, dict[Path, Scores]] = defaultdict(dict)
    by_lead: dict[str, list[Scores]] = defaultdict(list)
    noise = _noise()
    for number, header in enumerate(headers("ludb", "test")):
        record, reference = wfdb.rdrecord(header.with_suffix("")), read_wave_reference(header, "ii")
        lead = record.p_signal[:, record.sig_name.index("ii")]
        noisy = lead + noise[number * len(lead) :][: len(lead)]
        found_in_noise = flowecg.run("waves", noisy, fs=record.fs)["waves"]
        for name, found in (*_delineations(lead, record.fs), (NOISY, found_in_noise)):
            lead_ii[name][header] = score_waves(reference, found)
        for name, scores in _score_leads(header):
            by_lead[name].append(scores)
    leads = {name: by_lead[name] for name in record.sig_name}
    leads["all 12"] = [each for scores in leads.values() for each in scores]

    def by_point(figure: Callable[..., Samples], *fields: str) -> str:
        def cell(scores: dict[Path, Scores], point: str) -> str:
            counts = {header: attrgetter(*fields)(each[point]) for header, each in scores.items()}
            return with_interval(counts, figure)

        rows = [[name, *(cell(each, point) for point in SHOWN)] for name, each in lead_ii.items()]
        return table(["delineator", *SHOWN.values()], rows)

    return "\n\n".join(
        [
            "### Wave marks on LUDB, lead II",
            f"The {len(lead_ii[FLOW])} patients of the test part, from raw signal, each delineator "
            "after its own detector. The noise is NSTDB's electrode motion, muscle and wander, at "
            "an SD of 4%, 3% and 10% of the lead's range. F1 in percent:",
            by_point(f1, "tp", "fp", "fn"),
            "SD of the error in ms, pooled over beats:",
            by_point(standard_deviation, "tp", "error_sum_ms", "error_square_sum_ms2"),
            "### Wave marks on LUDB, by lead",
            f"{FLOW} on the same patients. A cell is F1, then the mean error ± SD in ms.",
            table(
                ["lead", *SHOWN.values()], [[name, *_cells(each)] for name, each in leads.items()]
            ),
        ]
    )


def _delineations(lead: Samples, fs: float) -> Iterator[tuple[str, Any]]:
    yield FLOW, flowecg.run("waves", lead, fs=fs)["waves"]
    yield "`waves.etri`", flowecg.run("etri", lead, fs=fs)["waves"]
    inflection = {"detect.use": "qrs.etri_inflection", "delineate.use": "waves.etri_inflection"}
    yield "`waves.etri_inflection`", flowecg.run("etri", lead, fs=fs, overrides=inflection)["waves"]
    cleaned = neurokit2.ecg_clean(lead, fs)
    peaks = neurokit2.ecg_peaks(cleaned, fs)[1]["ECG_R_Peaks"]
    for method in ("prominence", "dwt"):
        try:
            found = neurokit2.ecg_delineate(cleaned, peaks, fs, method=method)[1]
        except (ValueError, IndexError):  # Too few beats for it: the record's waves are missed.
            found = defaultdict(list)
        marks = {point: found[f"ECG_{name}"] for point, name in PEER_COLUMNS.items()}
        yield f"NeuroKit2 {method}", marks


def _score_leads(header: Path) -> Iterator[tuple[str, Scores]]:
    found = flowecg.run("waves", header)["waves"]
    for name in np.unique(found["channel"]):
        rows = found.take(found["channel"] == name)
        yield name, score_waves(read_wave_reference(header, name), rows)


def _noise() -> Samples:
    """The three noises together, at LUDB's rate."""
    parts = []
    for name, sd in NOISE_SD.items():
        values = wfdb.rdrecord(str(data_folder() / "nstdb" / name), sampto=360 * 600).p_signal[:, 0]
        parts.append((values - values.mean()) / values.std() * sd)
    at = np.arange(500 * 600) * 360 / 500
    return np.asarray(np.interp(at, np.arange(len(parts[0])), np.sum(parts, axis=0)))


def _cells(scores: list[Scores]) -> list[str]:
    pooled: Mapping[str, BeatScore] = pool_wave_scores(scores)
    shown = [pooled[point] for point in SHOWN]
    return [f"{each.f1:.1f}, {each.bias_ms:+.1f} ± {each.jitter_ms:.1f}" for each in shown]


def _cart() -> str:
    path = mortara_record()
    found = flowecg.run("waves", path, overrides={"delineate.global_marks": True})["waves"]
    found = found.take(found["channel"] == "global")
    rows = [
        [name, theirs, round(np.nanmedian(found[end] - found[start]) * 1000 / found.fs)]
        for name, (theirs, start, end) in CART_MS.items()
    ]
    return (
        "### Global intervals\n\n"
        "The median over the beats of pydicom's example ECG, beside what its Mortara cart stored."
        "\n\n" + table(["interval, ms", "the cart", FLOW], rows)
    )


def _speed() -> str:
    lead = wfdb.rdrecord(str(data_folder() / "mitdb" / "100")).p_signal[:, 0]
    signal, cleaned = Signal(lead, 360), neurokit2.ecg_clean(lead, 360)
    beats = apply_node("qrs.flow", signal=signal)
    peaks = np.array(beats["sample"])
    peer_s = best_seconds(
        lambda: neurokit2.ecg_delineate(cleaned, peaks, 360, method="prominence"), 3
    )

    def node_seconds(name: str) -> float:
        return best_seconds(lambda: apply_node(name, signal=signal, beats=beats))

    seconds = {f"`{name}`": node_seconds(name) for name in ("waves.flow", "waves.etri")}
    seconds["NeuroKit2 prominence"] = peer_s
    rows = [
        [name, f"{each / len(beats) * 1e6:.0f}", f"{peer_s / each:.1f}"]
        for name, each in seconds.items()
    ]
    return (
        "### Speed of delineation\n\n"
        "30 minutes of one lead (MIT-BIH 100) with the beats given. The nodes take raw signal, and "
        "NeuroKit2's cleaning is not timed.\n\n"
        + table(["delineator", "µs a beat", "times as fast as NeuroKit2"], rows)
    )
