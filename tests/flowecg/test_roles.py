"""check_node must catch each way of breaking a role's contract, and pass what serves another."""

import itertools
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest

from flowecg import (
    BeatLog,
    Beats,
    ChannelInfo,
    Events,
    FileFormat,
    FindingKind,
    FindingRule,
    Flags,
    InputError,
    Node,
    Quality,
    Recording,
    Signal,
    SignalSettings,
    Sink,
    Source,
    Table,
)
from flowecg.testing import check_node, synthetic_ecg
from flowecg.testing.samples import MARKS_S

QUICK = {"rates_hz": (130.4,), "duration_s": 8.0}
ALWAYS, ON_REQUEST = False, True


def expect(words, needs_role, node, role, settings=None, **options):
    """A fault that needs the role to be named must leave a released test passing."""
    with pytest.raises(AssertionError, match=words):
        check_node(node, settings, role=role if needs_role else None, **QUICK | options)
    if needs_role:
        check_node(node, settings, **QUICK | options)


def changed(**makers):
    return lambda rows: rows.with_columns({name: make(rows) for name, make in makers.items()})


def without(*names):
    def drop(rows):
        kept = {name: rows[name] for name in rows if name not in names}
        return type(rows)(kept, fs=rows.fs, until=rows.until, marks=rows.marks)

    return drop


def whole_record(work):
    """A node that gives what `work` makes of the whole signal."""

    class Whole(Node):
        lookahead_s = np.inf

        def start(self, signal):
            self.chunks = []

        def process(self, signal):
            self.chunks.append(signal)
            result = work(Signal.concat(self.chunks if signal.last else self.chunks[:1]))
            if signal.last:
                return result
            return (
                result.between(0, 0)
                if isinstance(result, Signal)
                else result.take(slice(0), until=0)
            )

    Whole.process.__annotations__ = {"signal": Signal, "return": type(work(synthetic_ecg(1)[0]))}
    return Whole


def detector(fault):
    def detect(signal):
        log, is_high = BeatLog(signal.fs), signal.lead() > 0.6
        log.observe(signal)
        rises = np.flatnonzero(np.diff(is_high.astype(int)) > 0) + 1
        return fault(log.emit(rises, len(signal)))

    return whole_record(detect)


@pytest.mark.parametrize(
    ("fault", "words", "needs_role"),
    [
        (changed(rr_ms=lambda b: b["rr_ms"] / 1000), "not the time since", ALWAYS),
        (changed(time_s=lambda b: b["sample"] / 360), "`time_s` is not", ALWAYS),
        (changed(sample=lambda b: b["sample"] + 0.0), "integers", ALWAYS),
        (changed(rr_ms=lambda b: 1000 * np.diff(b["time_s"], prepend=np.nan)), "spans a gap", True),
        (changed(rr_ms=lambda b: np.full(len(b), np.nan)), "no gap", ON_REQUEST),
        (changed(label=lambda b: np.full(len(b), "R")), "label 'R'", ON_REQUEST),
        (lambda beats: beats.take(slice(2)), "gives 2 beats", ON_REQUEST),
    ],
)
def test_a_faulty_detector(fault, words, needs_role):
    expect(words, needs_role, detector(fault), "detector")


def delayed(samples):
    return lambda s: s.with_data(np.pad(s.data, ((samples, 0), (0, 0)))[: len(s)])


def poisoned(signal):
    is_lost = np.maximum.accumulate(np.isnan(signal.data), axis=0) if len(signal) else False
    return signal.with_data(np.where(is_lost, np.nan, signal.data))


@pytest.mark.parametrize(
    ("work", "words", "needs_role"),
    [
        (delayed(8), "delays the ECG by 61 ms", ALWAYS),
        (delayed(1), "delays the ECG by 8 ms", ON_REQUEST),
        (lambda s: s.with_data(s.data[:-5]), "give the rest", ALWAYS),
        (lambda s: s.with_data(np.nan_to_num(s.data)), "fills a gap", ON_REQUEST),
        (poisoned, "NaN more than 2 s from any gap", ON_REQUEST),
        (lambda s: s.with_data(-s.data), "not the ECG", ON_REQUEST),
        (lambda s: s.with_data(1000 * s.data), "gain 1000", ON_REQUEST),
        (lambda s: Signal(s.data, s.fs, channels=s.channels), "Keep the length", ON_REQUEST),
        (lambda s: s.select([0]), "several leads", ON_REQUEST),
    ],
)
def test_a_faulty_filter(work, words, needs_role):
    expect(words, needs_role, whole_record(work), "filter", duration_s=20)


def delineator(fault, needs_rr=False):
    class Offsets(Node):
        def process(self, signal: Signal, beats: Beats) -> Table:
            samples = beats["sample"].repeat(len(signal.channels))
            rr_ms = beats["rr_ms"].repeat(len(signal.channels)) if needs_rr else 0
            marks = {n: samples + np.rint(s * signal.fs) + 0 * rr_ms for n, s in MARKS_S.items()}
            columns = {"sample": samples, "channel": np.tile(signal.channels, len(beats)), **marks}
            return fault(Table(columns, fs=signal.fs, until=beats.until, marks=marks))

    return Offsets


@pytest.mark.parametrize(
    ("fault", "words", "needs_role"),
    [
        (without("t_off"), "lacks the columns t_off", ON_REQUEST),
        (without("channel"), "lacks the columns channel", ON_REQUEST),
        (without(*(name for name in MARKS_S if "qrs" not in name)), "lacks the", ON_REQUEST),
        (changed(t_off=lambda w: w["t_on"] - 1), "out of order", ALWAYS),
        (changed(p_on=lambda w: w["p_on"] - w["sample"]), "from its beat", ALWAYS),
        (changed(sample=lambda w: w["sample"] + 1), "not that of a beat", ON_REQUEST),
        (lambda w: Table(w.columns, fs=w.fs, until=w.until), "marks=", ON_REQUEST),
        (lambda w: w.take(w["channel"] == "II"), "each of the leads II, V2", ON_REQUEST),
        (changed(qrs_on=lambda w: w["qrs_on"] * np.nan), "marks the QRS of 0", ON_REQUEST),
    ],
)
def test_a_faulty_delineator(fault, words, needs_role):
    expect(words, needs_role, delineator(fault), "delineator")


def test_a_delineator_that_cannot_serve_templates():
    expect("with a template", ON_REQUEST, delineator(lambda w: w, needs_rr=True), "delineator")


def classifier(fault, keeps_labels=True):
    class Early(Node):
        def process(self, beats: Beats) -> Beats:
            labels = np.where(beats["rr_ms"] < 600, "S", "N")
            if keeps_labels and "label" in beats:
                labels = np.where(beats["label"] != "", beats["label"], labels)
            return fault(beats.with_columns({"label": labels}))

    return Early


@pytest.mark.parametrize(
    ("fault", "words", "needs_role"),
    [
        (changed(label=lambda b: np.where(b["label"] == "S", "A", b["label"])), "'A'", ALWAYS),
        (lambda beats: beats.take(beats["label"] != "S"), "Keep every beat", ALWAYS),
        (changed(sample=lambda b: b["sample"] + 1), "changes `sample`", ALWAYS),
        (changed(rr_ms=lambda b: np.nan_to_num(b["rr_ms"])), "changes `rr_ms`", ALWAYS),
        (without("label"), "no column `label`", ON_REQUEST),
        (changed(confidence=lambda b: np.full(len(b), 95.0)), "outside 0 to 1", ON_REQUEST),
        (changed(family=lambda b: b["label"]), "number the shapes", ON_REQUEST),
    ],
)
def test_a_faulty_classifier(fault, words, needs_role):
    expect(words, needs_role, classifier(fault), "classifier")


def test_a_classifier_that_overwrites_the_users_labels():
    expect("the user's", ALWAYS, classifier(lambda b: b, keeps_labels=False), "classifier")


def test_a_classifier_that_finds_no_normal_beat():
    node = classifier(changed(label=lambda beats: np.full(len(beats), "Q")))
    with pytest.raises(AssertionError, match="no HRV"):
        check_node(node, role="classifier", **QUICK)


def test_a_node_that_only_looks_like_a_classifier_can_say_so():
    check_node(classifier(lambda b: b.take(b["label"] != "S")), role="node", **QUICK)


def test_ports_that_do_not_fit_the_role():
    class NeedsMore(Node):
        def process(self, beats: Beats, waves: Table) -> Beats:
            return beats

    expect("cannot feed its input 'waves'", ON_REQUEST, NeedsMore, "classifier")
    expect("no output of the type Signal", ON_REQUEST, NeedsMore, "filter")
    expect("Choose from: detector", ON_REQUEST, NeedsMore, "source")


SHORT = {"max_episode_s": 10}


def rule(
    findings=lambda rows: rows,
    alerts=lambda rows: rows,
    below_bpm=40,
    closes=True,
    late_s=0,
    declares=(),
):
    class Slow(FindingRule):
        kinds = dict.fromkeys(declares, FindingKind("slow rate"))

        def process(self, quality: Quality) -> Flags:
            rate_bpm = quality["heart_rate_bpm"]
            spans = quality["start"], quality["end"]
            self.episodes.update("slow", *spans, rate_bpm < below_bpm, rate_bpm, lambda _: (1, ""))
            is_late = self.episodes.is_open("slow") and not quality.last
            until = quality.until - is_late * round(late_s * quality.fs)
            flags = self.episodes.emit(until, quality.last and closes)
            return Flags(findings(flags.findings), alerts(flags.alerts))

    return Slow


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({"alerts": lambda rows: rows.empty()}, "has no alert"),
        ({"findings": lambda rows: rows.empty()}, "has no finding"),
        ({"alerts": changed(finding=lambda a: np.full(len(a), "other"))}, "'other' has no finding"),
        ({"alerts": changed(state=lambda a: np.full(len(a), "on"))}, "opened or closed"),
        ({"findings": changed(end=lambda f: f["start"] - 1)}, "ends before"),
        ({"closes": False}, "2 alerts that open it and 1 that close"),
        ({"declares": ["fast"]}, "'slow', which it does not declare"),
        ({"late_s": 5}, "'alerts' lags"),
    ],
)
def test_a_faulty_rule(faults, words):
    expect(words, ALWAYS, rule(**faults), "rule", SHORT)


def test_a_rule_without_kinds_passes_unless_it_claims_the_role():
    expect("does not declare", ON_REQUEST, rule(), "rule", SHORT)


def test_a_rule_that_never_holds_is_said_to_be_unchecked():
    with pytest.warns(UserWarning, match="found nothing"):
        check_node(rule(below_bpm=1), SHORT, role="rule", **QUICK)


def sink(place=lambda self: self.path(".txt"), flushes=True, closes=True, text=str):
    class Lines(Sink):
        def start(self, rows):
            self.file = Path(place(self)).open("w")  # noqa: SIM115

        def process(self, rows: Events) -> None:
            self.file.writelines(
                f"{text(row)}\n" for row in zip(*rows.columns.values(), strict=True)
            )
            if flushes:
                self.file.flush()

        def close(self):
            if closes:
                self.file.close()

    return Lines


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(
    ("faults", "words", "needs_role"),
    [
        ({"flushes": False}, "Flush it", ALWAYS),
        ({"place": lambda _: "beats.txt"}, "outside the result folder", ALWAYS),
        ({"place": lambda self: self.context.folder / "beats.txt"}, "second sink", ON_REQUEST),
        ({"closes": False}, "leaves a file open", ON_REQUEST),
        ({"text": lambda row: sum(row)}, "with spans", ON_REQUEST),
    ],
)
def test_a_faulty_sink(faults, words, needs_role, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expect(words, needs_role, sink(**faults), "sink")


def source(chunks, base=SignalSettings):
    class Device(Source):
        live, Settings = True, base

        def read(self) -> Iterator[Signal]:
            yield from chunks(self)

    return Device


def zeros(device, fs=250):
    return device.signal(np.zeros((50, 1)), fs, ["II"], "mV")


@pytest.mark.parametrize(
    ("node", "words", "needs_role"),
    [
        (source(lambda self: (zeros(self) for _ in itertools.count())), "does not stop", ALWAYS),
        (source(lambda self: [zeros(self), zeros(self, 500)]), "Keep the rate", ALWAYS),
        (source(lambda _: [Signal([1.0], 250)] * 2), "not consecutive", ALWAYS),
        (source(lambda _: [Signal([1.0], 250, unit="uV")]), "in mV", ON_REQUEST),
        (source(lambda self: [zeros(self)], Node.Settings), "SignalSettings", ON_REQUEST),
    ],
)
def test_a_faulty_source(node, words, needs_role):
    expect(words, needs_role, node, "source")


def test_a_source_that_waits_for_ever_fails_and_does_not_hang(monkeypatch):
    monkeypatch.setattr("flowecg.testing.roles.source._STOPPING_S", 0.05)
    released = threading.Event()

    def silent(device):
        yield zeros(device)
        released.wait()

    try:
        expect("after the run was stopped", ALWAYS, source(silent), "source", duration_s=0.05)
    finally:
        released.set()


def file_format(**faults):
    class Columns(FileFormat):
        name, suffixes = "columns", faults.get("suffixes", (".col",))

        def recognises(self, path, head):
            return head.startswith(b"#COL\n") or path.suffix == faults.get("claims")

        def open(self, path, options):
            lines = path.read_text().splitlines()[1:]
            try:
                rates = [float(line[3:]) for line in lines if line.startswith("hz=")]
                data = np.array([line.split() for line in lines if "=" not in line], float)
                data = data.reshape(len(data), 2)
            except faults.get("catches", ValueError) as error:
                raise InputError("the file is damaged.") from error
            blocks = faults.get("blocks", lambda data, at, count: data[at : at + count])
            pick = faults.get("pick", list)

            def read(indices, count):
                return (
                    blocks(data[:, pick(indices)], at, count) for at in range(0, len(data), count)
                )

            fs = faults.get("fixed_hz") or (rates[0] if rates else faults.get("default_hz"))
            return Recording([ChannelInfo(n, fs) for n in "ab"], read, faults.get("duration_s"))

    return Columns


@pytest.fixture
def columns_file(tmp_path):
    path = tmp_path / "a.col"
    path.write_text("#COL\nhz=200\n" + "".join(f"{n % 9} {n % 7}\n" for n in range(100)))
    return path


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({"blocks": lambda data, at, count: data[at : at + count - 1]}, "in blocks of 7, differs"),
        ({"pick": sorted}, "in the order asked"),
        ({"pick": lambda _: [0, 1]}, "only the channels asked for"),
        ({"claims": ".csv"}, "a.csv: `recognises` claims it"),
        ({"default_hz": 250}, "without its rate: it gives 250 Hz"),
        ({"fixed_hz": 250}, "its rate is 250, not 200"),
        ({"duration_s": 100}, "`duration_s` is 100"),
        ({"catches": KeyError}, "cut short: it raises ValueError"),
        ({"suffixes": ".col"}, "a tuple"),
    ],
)
def test_a_faulty_format(faults, words, columns_file):
    with pytest.raises(AssertionError, match=words):
        check_node(file_format(**faults), files={columns_file: 200})


def test_a_sound_format_passes_as_a_class_or_an_instance(columns_file):
    check_node(file_format(), files=[columns_file])
    check_node(file_format()(), files=[str(columns_file)], role="format")
    with pytest.raises(AssertionError, match="sample files"):
        check_node(file_format())
