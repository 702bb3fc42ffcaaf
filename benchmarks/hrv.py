"""HRV against expert beat labels, a Kubios report, other sampling rates and NeuroKit2."""

import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import flowecg
from benchmarks.support import best_seconds, table
from flowecg import BeatLog, Beats, Column, Samples
from flowecg.testing import apply_node
from training.manifest import data_folder, headers

FS = 360
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
NORMAL_SYMBOLS = list("NLRBejn")
# Paced, or in atrial fibrillation, flutter or another rhythm that has no normal intervals.
NOT_SINUS = "102 104 107 201 202 203 207 210 217 219 221 222 232".split()  # noqa: SIM905
MUCH_ECTOPY = "106 116 119 200 205 208 209 213 215 220 223 228 233".split()  # noqa: SIM905
KUBIOS_NAMES = {"mean_rr_ms": "mean_nn_ms", "nn20": "nnxx", "pnn20_percent": "pnnxx_percent"}


class Labelled(NamedTuple):
    """A MIT-BIH record as its experts saw it."""

    path: Path
    beats: Beats
    is_normal_interval: Column
    is_fibrillation: Column
    is_paced: Column

    @property
    def rmssd_ms(self) -> float:
        nn_ms = np.where(self.is_normal_interval, self.beats["rr_ms"], np.nan)
        return float(np.sqrt(np.nanmean(np.diff(nn_ms) ** 2)))


def labelled_records() -> Iterator[Labelled]:
    import wfdb

    for path in headers("mitdb"):
        marks = wfdb.rdann(str(path.with_suffix("")), "atr")
        symbols, notes = np.array(marks.symbol), np.array([n.strip("\0") for n in marks.aux_note])
        is_beat, is_change = np.isin(symbols, BEAT_SYMBOLS), symbols == "+"
        samples, symbols = marks.sample[is_beat], symbols[is_beat]
        rhythm = notes[is_change][np.maximum(marks.sample[is_change].searchsorted(samples) - 1, 0)]
        is_normal = np.isin(symbols, NORMAL_SYMBOLS)
        between_normals = np.append(False, is_normal[1:] & is_normal[:-1])
        beats = BeatLog(FS).emit(samples, 650_000)
        yield Labelled(
            path, beats, between_normals, rhythm == "(AFIB", np.isin(symbols, ["/", "f"])
        )


def rmssd_table(labelled: list[Labelled], results: list[flowecg.Result]) -> str:
    errors = {}
    for record, result in zip(labelled, results, strict=True):
        if record.path.stem not in NOT_SINUS:
            beats = Beats({n: result["beats"][n] for n in Beats.required}, fs=FS, until=650_000)
            by_timing = apply_node("hrv.standard", beats=beats, quality=result["quality"])
            found = [each["summary"]["rmssd_ms"][0] for each in (by_timing, result)]
            errors[record.path.stem] = 100 * (np.array(found) / record.rmssd_ms - 1)
    rows = []
    for title, names in (
        ("with much ectopy", MUCH_ECTOPY),
        ("the others in sinus rhythm", [name for name in errors if name not in MUCH_ECTOPY]),
    ):
        for at, way in enumerate(("timing alone", "labels, timing and refined times")):
            misses = {name: errors[name][at] for name in names if not abs(errors[name][at]) <= 10}
            listed = ", ".join(f"{name} ({error:+.0f})" for name, error in misses.items())
            rows.append([title, way, f"{len(names) - len(misses)} of {len(names)}", listed])
    return table(["records", "cleaning", "RMSSD within 10%", "the rest, error in %"], rows)


def rhythm_table(labelled: list[Labelled], results: list[flowecg.Result]) -> str:
    groups: dict[str, list[bool]] = {"atrial fibrillation": [], "paced": [], "neither": []}
    for record, result in zip(labelled, results, strict=True):
        hrv = result["hrv"]
        for start, end, count in zip(hrv["start"], hrv["end"], hrv["nn_count"], strict=True):
            inside = slice(*record.beats["sample"].searchsorted([start, end]))
            shares = record.is_fibrillation[inside].mean(), record.is_paced[inside].mean()
            for group, holds in zip(
                groups, (*np.greater(shares, 0.5), not any(shares)), strict=True
            ):
                if holds:
                    groups[group].append(not count)
    rows = [[group, len(empty), sum(empty)] for group, empty in groups.items()]
    return table(["most of the window, by the experts", "windows", "left empty"], rows)


def timing_table(labelled: list[Labelled]) -> str:
    sinus = [each for each in labelled if each.path.stem not in NOT_SINUS]
    changes = [apply_node("rr.clean", beats=each.beats)["changes"]["sample"] for each in sinus]
    pairs = zip(sinus, changes, strict=True)
    changed = np.concatenate([np.isin(each.beats["sample"], at)[1:] for each, at in pairs])
    is_normal = np.concatenate([each.is_normal_interval[1:] for each in sinus])
    rows = [
        ["normal-to-normal intervals changed, %", 100 * float(changed[is_normal].mean())],
        ["other intervals changed, %", 100 * float(changed[~is_normal].mean())],
    ]
    devices = data_folder() / "devices"
    names = ("rr_ms.txt", "rr_polar_missed_beats.txt") if devices.is_dir() else ()
    for name, correction in itertools.product(names, ("none", "correct")):
        overrides = {"variability.correction": correction}
        summary = flowecg.run("rr", devices / name, overrides=overrides)["summary"]
        rows.append(
            [f"RMSSD of {name}, correction {correction}, ms", float(summary["rmssd_ms"][0])]
        )
    return table(["measure", "value"], rows)


def sampling_rate_table() -> str:
    import wfdb
    from scipy.signal import resample_poly

    def rmssd_ms(lead: Samples, fs: int, refine: bool) -> float:
        overrides = {"variability.refine.enabled": refine}
        return float(flowecg.run("hrv", lead, fs=fs, overrides=overrides)["summary"]["rmssd_ms"][0])

    rows = []
    for name in ("101", "112", "121", "213", "234"):
        path = str(data_folder() / "mitdb" / name)
        lead = wfdb.rdrecord(path, sampto=300 * FS, channels=[0]).p_signal[:, 0]
        fast, slow = (resample_poly(lead, fs, FS) for fs in (1000, 130))
        cases = (fast, 1000, False), (slow, 130, False), (slow, 130, True)
        rows.append([name, *itertools.starmap(rmssd_ms, cases)])
    return table(["record", "1000 Hz, whole samples", "130 Hz, whole samples", "130 Hz"], rows)


def kubios_table() -> str:
    folder = data_folder() / "kubios"
    found = [flowecg.run(name, folder / "rr_ms.txt")["summary"] for name in ("kubios", "rr")]
    rows = []
    for line in (folder / "results.csv").read_text("utf-8").split()[1:]:
        name, reported = line.split(",")
        name = KUBIOS_NAMES.get(name, name)
        recipe, default = (float(each[name][0]) for each in found)
        errors = [f"{100 * (each / float(reported) - 1):+z.1f}" for each in (recipe, default)]
        rows.append([f"`{name}`", f"{float(reported):.5g}", f"{recipe:.5g}", *errors])
    return table(["measure", "Kubios", "`kubios`", "difference, %", "that of `rr`, %"], rows)


def speed_table(beats: Beats) -> str:
    import neurokit2 as nk

    peaks = np.array(beats["sample"])
    edges = peaks.searchsorted(np.arange(7) * 300 * FS)

    def time_and_frequency() -> Any:
        return nk.hrv_time(peaks, FS), nk.hrv_frequency(peaks, FS)

    def same_measures() -> None:
        nk.hrv_time(peaks, FS)
        for first, end in itertools.pairwise(edges):
            window = peaks[first:end]
            rr_ms = np.diff(window) * 1000 / FS
            nk.hrv_time(window, FS), nk.hrv_frequency(window, FS)
            for entropy in (nk.entropy_sample, nk.entropy_approximate):
                entropy(rr_ms, dimension=2, tolerance=0.2 * rr_ms.std(ddof=1))
            for sizes in (np.arange(4, 17), np.arange(16, 65)):
                nk.fractal_dfa(rr_ms, scale=sizes)

    ours = best_seconds(lambda: apply_node("hrv.standard", beats=beats))
    rows: list[list[object]] = [["`hrv.standard`, with cleaning and every table", 1000 * ours, 1.0]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for title, work in (
            ("`hrv_time` and `hrv_frequency`, once for the record", time_and_frequency),
            ("those, both entropies and DFA, per window", same_measures),
        ):
            seconds = best_seconds(work, 2)
            rows.append([f"NeuroKit2: {title}", 1000 * seconds, seconds / ours])
    return table(["30 minutes of beats", "ms", "ratio"], rows)


def measure() -> str:
    labelled = list(labelled_records())
    results = [flowecg.run("hrv", each.path) for each in labelled]
    return "\n\n".join(
        [
            "### Normal intervals",
            "The pipeline `hrv` on the first lead of MIT-BIH, against the RMSSD of the intervals "
            "between beats that the experts call normal. Those include a few long pauses in 105, "
            "118 and 231, which the timing rules correct. The beat classifier and the rules were "
            "developed on this database, so these are not held-out figures.",
            rmssd_table(labelled, results),
            "Five-minute windows of all 48 records:",
            rhythm_table(labelled, results),
            "### The timing rules alone",
            "The experts' beat times, without labels, in the 35 records in sinus rhythm; and an RR "
            "file with and without four missed beats.",
            timing_table(labelled),
            "### Beat times between samples",
            "RMSSD in ms of the first five minutes of MIT-BIH records, resampled.",
            sampling_rate_table(),
            "### Kubios",
            "A five-minute series and its report from Kubios HRV Standard 3.1 (P. Gomes, "
            "PGomes92/kubios). The recipe was made to match this one report. The last column "
            "shows the effect of our defaults, which correct the abrupt slowings in this series.",
            kubios_table(),
            "### Speed",
            speed_table(labelled[0].beats),
        ]
    )
