"""The ensemble average against noise and expert labels."""

import functools
from pathlib import Path

import numpy as np

from benchmarks.support import table
from flowecg import BeatLog, Beats, Column, Samples, Signal
from flowecg.testing import apply_node
from training.manifest import data_folder, headers

FS = 360
BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ?")
UNGATED = {"min_correlation": -1, "max_drop": 2, "weigh_by_noise": False}
EXCERPT = 180 * FS


@functools.cache
def read(path: Path, length: int | None = None) -> Samples:
    import wfdb

    return np.asarray(wfdb.rdrecord(str(path), sampto=length, channels=[0]).p_signal[:, 0])


@functools.cache
def labelled(path: Path, length: int) -> tuple[Beats, Column]:
    import wfdb

    marks = wfdb.rdann(str(path), "atr", sampto=length - 1)
    is_beat = np.isin(marks.symbol, BEAT_LABELS)
    return BeatLog(FS).emit(marks.sample[is_beat], length), np.array(marks.symbol)[is_beat]


def cleaned(lead: Samples) -> Signal:
    signal: Signal = apply_node("filter.bandpass", signal=Signal(lead, FS, unit="mV"))
    return signal


def motion_errors(data: Path, record: str, noise_mv: float) -> tuple[float, float]:
    """The RMS distance of the gated and the ungated template from the noiseless one, in mV."""
    lead = read(data / "mitdb" / record, EXCERPT)
    beats, _ = labelled(data / "mitdb" / record, EXCERPT)
    noise = read(data / "nstdb" / "em", EXCERPT)
    noise = noise * noise_mv / noise.std() * (np.arange(EXCERPT) // (20 * FS) % 2)

    def templates(signal: Signal, gated: bool) -> Samples:
        """The template in force after each beat, from 250 ms before R to 400 ms after."""
        settings = {"interval_s": 0} | ({} if gated else UNGATED)
        quality = [apply_node("ensemble.motion", signal=signal)] if gated else []
        found = apply_node(
            "ensemble.average", settings, signal=signal, beats=beats, quality=quality
        )
        given = found["templates"]
        rows = np.searchsorted(given["sample"], beats["sample"][10:], side="right") - 1
        return np.asarray(given["waveform"][rows][:, given["r_index"][0] + np.arange(-90, 144)])

    clean, noisy = cleaned(lead), cleaned(lead + noise)
    gated, ungated = (
        float(np.nanstd(templates(noisy, gate) - templates(clean, gate), axis=1).mean())
        for gate in (True, False)
    )
    return gated, ungated


def white_noise_table() -> str:
    time_s = np.arange(FS) / FS - 0.5
    shape = np.exp(-0.5 * (time_s / 0.012) ** 2) + 0.3 * np.exp(
        -0.5 * ((time_s - 0.25) / 0.04) ** 2
    )
    rows = []
    for count in (4, 16, 64, 100):
        errors = []
        for seed in range(10):
            lead = np.tile(shape, count) + np.random.default_rng(seed).normal(0, 0.05, count * FS)
            beats = BeatLog(FS).emit(np.arange(count) * FS + FS // 2, len(lead))
            found = apply_node("ensemble.average", signal=Signal(lead, FS), beats=beats)
            errors.append(np.std(found["templates"]["waveform"][-1][60:320] - shape[60:320]))
        rows.append([count, float(np.sqrt(count)), 0.05 / float(np.mean(errors))])
    return table(["beats", "√N", "noise falls by"], rows)


def motion_table() -> str:
    rows = [
        [
            record,
            noise_mv,
            *(1000 * each for each in motion_errors(data_folder(), record, noise_mv)),
        ]
        for record in ("100", "103", "115", "122")
        for noise_mv in (0.3, 0.6, 1.2)
    ]
    return table(["record", "noise, mV RMS", "gated, µV", "ungated, µV"], rows)


def gate_table() -> str:
    groups = []
    for header in headers("mitdb"):
        signal = cleaned(read(header.with_suffix("")))
        beats, labels = labelled(header.with_suffix(""), len(signal))
        quality = [apply_node("ensemble.motion", signal=signal)]
        matches = apply_node("ensemble.average", signal=signal, beats=beats, quality=quality)[
            "matches"
        ]
        names, counts = np.unique(labels, return_counts=True)
        dominant = labels == names[counts.argmax()]
        groups.append([dominant, labels == "V", matches["usable"], matches["atypical"]])
    dominant, ventricular, usable, atypical = np.concatenate(groups, axis=1)
    rows = [
        [
            name,
            int(kind.sum()),
            100 * float((~usable)[kind].mean()),
            100 * float(atypical[kind].mean()),
        ]
        for name, kind in (("the record's commonest label", dominant), ("ventricular", ventricular))
    ]
    return table(["beats", "count", "unusable, %", "atypical, %"], rows)


def measure() -> str:
    return "\n\n".join(
        [
            "### White noise",
            "The noise in the template of N synthetic beats, against that in one beat.",
            white_noise_table(),
            "### Motion noise",
            "Three minutes of MIT-BIH, with NSTDB electrode motion added in every other 20 s. The "
            "figure is the mean RMS distance of the template from the one made without the noise. "
            "Gated is the default, with motion detector and weighting; ungated is a plain mean.",
            motion_table(),
            "### Atypical beats",
            "The first signal of all MIT-BIH records, at the experts' beat positions.",
            gate_table(),
        ]
    )
