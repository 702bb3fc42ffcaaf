"""How soon, in stream time, a beat has a label and an urgent event an alert."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb

import flowecg
from benchmarks.support import table
from flowecg import Alerts, Column, Samples
from flowecg.compare.scoring.alarms import read_alarms
from flowecg.compare.scoring.episodes import read_episodes
from flowecg.compare.scoring.labels import read_labels
from flowecg.testing.samples import ecg_of
from training import manifest

Events = dict[str, Samples]
"""For each kind of event, rows of (onset, end) in seconds."""

_STANDSTILL, _VT = "asystole", "ventricular_tachycardia"
_FAST, _SLOW = "extreme_tachycardia", "extreme_bradycardia"
_TITLES = {_STANDSTILL: "standstill", _VT: "VT", _FAST: "over 140 bpm", _SLOW: "under 40 bpm"}
_ALSO_NAMED_BY = {_STANDSTILL: ["pause"], _VT: ["ventricular_run", "ventricular_fibrillation"]}
_PIPELINES = ("bedside", "rhythm", "holter")
_SYNTHETIC = {
    _STANDSTILL: [[("N", rr_s)] for rr_s in (4.5, 8, 20)],
    _VT: [[("V", 60 / bpm)] * 20 for bpm in (105, 150, 200)],
    _FAST: [[("N", 60 / bpm)] * 40 for bpm in (143, 160, 200)],
    _SLOW: [[("N", 60 / bpm)] * 8 for bpm in (20, 30, 39)],
}
_FS, _REPEATS = 250, 6
_DUE_S, _APART_S = 10.0, 10.0
_PACKET_S, _STREAMED_S = 0.12, 120


def measure() -> str:
    delays_s: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for source, signal, fs, channels, events in _records():
        for pipeline in _PIPELINES:
            alerts = flowecg.run(pipeline, signal, fs=fs, unit="mV", channels=channels)["alerts"]
            for kind, spans in events.items():
                delays_s[kind, source][pipeline] += _delays_s(alerts, kind, spans)
    keys = sorted(delays_s, key=lambda key: list(_TITLES).index(key[0]))
    rows = (
        [_TITLES[kind], source, name, *_cells(np.array(delays))]
        for kind, source in keys
        for name, delays in _grouped(delays_s[kind, source])
        if delays
    )
    header = ["event", "records", "pipeline", "events", "alerted", f"within {_DUE_S:g} s"]
    return f"{table([*header, 'median, s', 'worst, s'], rows)}\n\n{_first_labels()}"


def _grouped(delays_s: dict[str, list[float]]) -> list[tuple[str, list[float]]]:
    """Pipelines with the same delays share a row."""
    names = defaultdict(list)
    for pipeline, delays in delays_s.items():
        names[str(delays)].append(pipeline)
    return [(", ".join(each), delays_s[each[0]]) for each in names.values()]


def _cells(delays_s: Samples) -> list[object]:
    found = delays_s[np.isfinite(delays_s)]
    figures = [f"{each(found):.1f}" if len(found) else "" for each in (np.median, np.max)]
    return [len(delays_s), len(found), int((found <= _DUE_S).sum()), *figures]


def _delays_s(alerts: Alerts, kind: str, spans: Samples) -> list[float]:
    """Infinite for an event without an alert. One that begins under an open alert is left out."""
    alerts = alerts.take(np.isin(alerts["finding"], [kind, *_ALSO_NAMED_BY.get(kind, ())]))
    opened, closed = (alerts.take(alerts["state"] == each) for each in ("opened", "closed"))
    starts_s, raised_s, delays_s = opened["start"] / alerts.fs, opened["time_s"], []
    for onset_s, end_s in spans:
        if (raised_s <= onset_s).sum() == (closed["time_s"] <= onset_s).sum():
            own = (starts_s > onset_s - _APART_S) & (starts_s < end_s) & (raised_s > onset_s)
            delays_s.append(float(raised_s[own].min(initial=np.inf) - onset_s))
    return delays_s


def _records() -> Iterator[tuple[str, Samples, float, list[str], Events]]:
    for kind, variants in _SYNTHETIC.items():
        rhythm, places = [], []
        for beats in variants * _REPEATS:
            rhythm += [("N", 0.857)] * 45
            places.append((len(rhythm) - (kind != _VT), len(rhythm) + len(beats) - 1))
            rhythm += beats
        signal, _, peaks = ecg_of(rhythm + [("N", 0.857)] * 20, _FS)
        yield "synthetic", signal.data, _FS, ["II"], {kind: peaks[np.array(places)] / _FS}
    for header in manifest.headers("mitdb", "training"):
        (signal, fs, channels), reference = _read(header), read_labels(header)
        events = _events(
            reference.beats.samples / fs, reference.labels, reference.beats.excluded / fs
        )
        if any(map(len, events.values())):
            yield "mitdb", signal, fs, channels, events
    for header in manifest.headers("vfdb", "training"):
        if noted := read_episodes(header):
            yield "vfdb", *_read(header), {k: noted.episodes[k] for k in (_STANDSTILL, _VT)}
    listed = read_alarms(manifest.data_folder() / "alarms/labels.csv")
    kinds = {each.record: each.finding for each in listed if each.is_true}
    for header in manifest.headers("alarms", "training"):
        if (kind := kinds.get(header.stem)) in _TITLES:
            signal, fs, channels = _read(header)
            beats = flowecg.run("bedside", header)["beats"]
            # A standstill may last to the record's end, which then stands for a beat.
            times_s = np.append(beats["time_s"], [len(signal) / fs] * (kind == _STANDSTILL))
            events = _events(times_s, beats["label"], np.empty((0, 2)))
            # Without a gap after it, the record's end would bring out its last alerts early.
            padded = np.vstack([signal, np.full((round(20 * fs), len(channels)), np.nan)])
            yield "alarms", padded, fs, channels, {kind: events[kind]}


def _read(header: Path) -> tuple[Samples, float, list[str]]:
    record = wfdb.rdrecord(str(header.with_suffix("")))
    # Under these names every channel counts as a lead.
    return record.p_signal, record.fs, ["II", "V1"][: record.n_sig]


def _events(times_s: Samples, labels: Column, excluded_s: Samples) -> Events:
    """By the definitions of `bedside`. An onset is the first beat that one of them counts."""
    is_v = np.zeros(len(times_s), bool)
    for run in re.finditer("V{5,}", "".join(labels)):
        is_v[run.start() : run.end() - 4] = True

    def spans(
        beats: int, least_bpm: float, most_bpm: float, among: Column | bool = True
    ) -> Samples:
        windows = np.column_stack([times_s, np.roll(times_s, 1 - beats)])
        rates_bpm = 60 * (beats - 1) / (np.diff(windows).ravel() + 1e-9)
        windows = windows[among & (rates_bpm > least_bpm) & (rates_bpm < most_bpm)]
        windows = windows[~flowecg.overlaps(*excluded_s.T, *windows.T)]
        is_first = np.append(True, windows[1:, 0] > windows[:-1, 1] + _APART_S)[: len(windows)]
        return np.column_stack([windows[is_first, 0], windows[np.roll(is_first, -1), 1]])

    return {
        _STANDSTILL: spans(2, 0, 15),
        _VT: spans(5, 100, np.inf, is_v),
        _FAST: spans(17, 140, np.inf),
        _SLOW: spans(5, 0, 40),
    }


def _first_labels() -> str:
    headers = [each for name in ("mitdb", "svdb") for each in manifest.headers(name, "validation")]
    results = [flowecg.run("rhythm", header) for header in headers]
    first, final = (
        np.concatenate([each[name]["label"] for each in results])
        for name in ("early_labels", "beats")
    )
    kinds = {"any": final != "", **{label: final == label for label in np.unique(final)}}
    differences = table(
        ["final label", "beats", "first label differs, %"],
        ([k, int(v.sum()), f"{100 * np.mean(first[v] != final[v]):.1f}"] for k, v in kinds.items()),
    )
    signal, fs, channels = _read(headers[0])
    delays = table(
        ["leads", "first label, s (median, longest)", "final label, s (median, longest)"],
        ([count, *_label_delays(signal[:, :count], fs, channels[:count])] for count in (1, 2)),
    )
    return (
        f"`rhythm` on {_STREAMED_S} s of MIT-BIH {headers[0].stem}, in packets of {_PACKET_S} s:"
        f"\n\n{delays}\n\nOn the {len(headers)} validation records of mitdb and svdb:"
        f"\n\n{differences}"
    )


def _label_delays(signal: Samples, fs: float, channels: list[str]) -> list[str]:
    packet, delays_s = round(_PACKET_S * fs), {"early_labels": list[float](), "beats": []}
    with flowecg.stream("rhythm", fs=fs, unit="mV", channels=channels) as live:
        for end in range(packet, round(_STREAMED_S * fs), packet):
            tables = live.push(signal[end - packet : end])
            for name, delays in delays_s.items():
                delays.extend((end - tables[name]["sample"]) / fs)
    return [f"{np.median(each):.2f}, {max(each):.2f}" for each in delays_s.values()]
