import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from unittest.mock import Mock

import numpy as np
import pytest

import flowecg
from flowecg.kit.context import Context, Journal
from flowecg_io.live.lsl_scope import LOCAL_CONFIG, restrict_to_machine
from flowecg_io.nodes.source.serial import SerialSource
from flowecg_io.nodes.source.tcp import TcpSource
from tests.shipped import node_names


def run(source, **options):
    overrides = {f"ecg.{key}": value for key, value in source.items()}
    return flowecg.run("beats", overrides=overrides, **options)


@pytest.fixture(scope="module")
def beats(record):
    found = flowecg.run("beats", record, fs=250)["beats"]["sample"]
    assert len(found) > 20
    return found


@pytest.mark.parametrize(
    "name", node_names("source.stdin", "source.tcp", "source.serial", "source.lsl", "source.replay")
)
def test_every_transport_gives_the_beats_of_the_record(name, senders, beats):
    result = run(senders(name))
    np.testing.assert_array_equal(result["beats"]["sample"], beats)
    assert result.info["input"]["samples"] == 5000 and not result.info["summary"].get("gaps")


def test_replay_keeps_the_pace(senders):
    began = time.monotonic()
    run(senders("source.replay") | {"speed": 50})
    assert time.monotonic() - began >= 20 / 50


@pytest.mark.parametrize("transport", ["server", "board"])
def test_a_reconnection_is_a_counted_gap(transport, request, lines):
    first = b"".join(lines[:2500]) + b"0.1"
    result = run(request.getfixturevalue(transport)(first, b"".join(lines[2500:])), fs=250)
    summary = result.info["summary"]
    assert (summary["reconnections"], summary["gaps"], summary["garbled_lines"]) == (1, 1, 1)
    assert result.info["input"]["samples"] == 5000 + round(summary["missing_s"] * 250)
    assert np.isnan(result["beats"]["rr_ms"]).sum() == 2


def test_a_silent_sender_brings_out_what_the_run_has_gathered(background, lines, monkeypatch):
    monkeypatch.setattr("flowecg_io.live.base._STALL_S", 0.05)
    watcher, windows = flowecg.Watcher(), []
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def send():
            with listener.accept()[0] as connection:
                # The first quality window is complete at 12.4 s, and would be judged at 16 s.
                for part, until in ((lines[:3050], 3050), (lines[3050:3150], 3150)):
                    connection.sendall(b"".join(part))
                    while watcher.info["input"]["samples"] < until:
                        time.sleep(0.01)
                deadline = time.monotonic() + 10
                while not windows and time.monotonic() < deadline:
                    windows.extend(
                        end for e in watcher.take(0.1) for end in e.tables["quality"]["end"]
                    )

        background(send)
        port = listener.getsockname()[1]
        source = {"use": "source.tcp", "port": port, "listen": False, "timeout_s": 0}
        overrides = {f"ecg.{key}": value for key, value in source.items()}
        flowecg.run(
            "beats", overrides=overrides | {"assess.window_s": 10.4}, fs=250, watcher=watcher
        )
    assert windows == [2600]


def test_the_gap_lasts_as_long_as_the_silence(server, lines):
    result = run(server(b"".join(lines[:999]), b"".join(lines[999:1004]), pause_s=0.5), fs=250)
    assert result.info["summary"]["missing_s"] >= 0.3


def test_the_senders_clock_measures_a_reconnection_exactly(server, record, beats):
    rows = [f"{n * 4},{value}\n".encode() for n, value in enumerate(record)]
    parts = (b"millis,ecg\n" + b"".join(part) for part in (rows[:2000], rows[3000:]))
    result = run(server(*parts))
    assert (result.info["summary"]["missing_s"], result.info["input"]["samples"]) == (4, 5000)
    assert result["beats"]["sample"][-5:].tolist() == beats[-5:].tolist()


@pytest.mark.parametrize("restart_ms", [0, 3_000_000_000])
def test_a_new_clock_after_a_reconnection_leaves_the_silence(restart_ms, server, record):
    parts = (
        b"".join(f"{first + n * 4},{value}\n".encode() for n, value in enumerate(record[:2500]))
        for first in (50_000, restart_ms)
    )
    summary = run(server(*parts, pause_s=0.3), fs=250).info["summary"]
    assert summary["gaps"] == 1 and 0.2 < summary["missing_s"] < 20


def test_every_address_of_a_host_is_tried(server, lines, monkeypatch):
    source = server(b"".join(lines))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        addresses = [closed.getsockname(), ("127.0.0.1", source["port"])]
        found = [(socket.AF_INET, socket.SOCK_STREAM, 0, "", each) for each in addresses]
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: found)
        assert run(source, fs=250).info["input"]["samples"] == 5000


def test_a_serial_port_is_not_shared():
    serial = pytest.importorskip("serial")
    pytest.importorskip("termios")
    ends = os.openpty()
    name = os.ttyname(ends[1])
    with serial.Serial(name, exclusive=True), pytest.raises(flowecg.InputError, match="no other"):
        run({"use": "source.serial", "port": name}, fs=250)
    for end in ends:
        os.close(end)


def test_a_wrong_baud_rate_is_explained(monkeypatch):
    serial = pytest.importorskip("serial")
    source = {"use": "source.serial", "port": "board", "baud": 12345}
    noise = [np.random.default_rng(0).bytes(3000)]
    with monkeypatch.context() as patch:
        patch.setattr(SerialSource, "packets", lambda _: (each for each in noise))
        with pytest.raises(flowecg.InputError, match="sends no text at 12345 baud"):
            run(source, fs=250)
    monkeypatch.setattr(serial, "Serial", Mock(side_effect=ValueError("Invalid argument")))
    with pytest.raises(flowecg.InputError, match="cannot run at 12345 baud"):
        run(source, fs=250)


def test_listening_is_on_loopback_and_waking(lines, monkeypatch, background):
    create, ready, addresses = socket.create_server, threading.Event(), []

    def on_a_free_port(address, **options):
        listener = create((address[0], 0), **options)
        addresses.append(listener.getsockname())
        ready.set()
        return listener

    def call():
        assert ready.wait(20)
        with socket.create_connection(addresses[0]) as connection:
            connection.sendall(b"".join(lines))
            assert context.stop.wait(20)

    monkeypatch.setattr(socket, "create_server", on_a_free_port)
    context = Context(journal=Journal(quiet=True))
    source = TcpSource(TcpSource.Settings(port=1, fs=250), "ecg", context)
    source.start()
    background(call)
    for chunk in source.read():  # It ends although the connection stays open and silent.
        if chunk.end == 5000:
            threading.Timer(0.2, context.stop.set).start()
    assert addresses[0][0] == "127.0.0.1" and chunk.end == 5000


def test_failures_to_connect_name_the_mend(tmp_path):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        source = {"use": "source.tcp", "port": taken.getsockname()[1], "timeout_s": 0}
        with pytest.raises(flowecg.InputError, match="Start the sender first"):
            run(source | {"listen": False}, fs=250)
        taken.listen()
        with pytest.raises(flowecg.InputError, match="Choose another port"):
            run(source, fs=250)
    pytest.importorskip("serial")
    with pytest.raises(flowecg.InputError, match="cannot open"):
        run({"use": "source.serial", "port": str(tmp_path / "absent")}, fs=250)


@pytest.fixture
def lingering_outlets(lsl, monkeypatch):
    """An outlet that is shutting down may still answer a search; here every past one does."""
    seen, results = {}, lsl.ContinuousResolver.results

    def remembered(resolver):
        seen.update({each.uid(): each for each in results(resolver)})
        return list(seen.values())

    monkeypatch.setattr(lsl.ContinuousResolver, "results", remembered)


@pytest.mark.usefixtures("lingering_outlets")
def test_lsl_takes_its_facts_from_the_stream_and_marks_lost_time(outlet, record, beats):
    stamps = 100 + np.arange(5000) / 250
    kept = np.r_[0:1000, 1500:3000]
    result = run(outlet((record[kept], stamps[kept]), (record[3250:], stamps[3250:])))
    facts, summary = result.info["input"], result.info["summary"]
    assert (facts["fs"], facts["channels"], facts["unit"]) == (250, ["II"], "mV")
    assert (summary["gaps"], summary["missing_s"], summary["reconnections"]) == (2, 3, 1)
    assert result["beats"]["sample"][-5:].tolist() == beats[-5:].tolist()


@pytest.mark.parametrize("restart_s", [0, 110, 1e6])
def test_lsl_with_a_new_clock_leaves_the_silence(restart_s, outlet, record):
    stamps = np.arange(2500) / 250
    result = run(outlet((record[:2500], 100 + stamps), (record[2500:], restart_s + stamps + 1e-6)))
    summary = result.info["summary"]
    assert summary["gaps"] == 1 and 0 < summary["missing_s"] < 30
    assert np.isnan(result["beats"]["rr_ms"]).sum() == 2


@pytest.mark.parametrize(
    ("config", "is_kept"),
    [
        (None, False),
        ("[multicast]\nResolveScope = site\n", False),
        ("[multicast]\nResolveScope = machine\n[lab]\nKnownPeers = {elsewhere}\n", False),
        (LOCAL_CONFIG.read_text(), True),
    ],
    ids=["none", "site", "peers", "local"],
)
def test_lsl_discovery_stays_on_this_machine(config, is_kept, tmp_path, monkeypatch):
    own = tmp_path / "own.cfg"
    own.write_text(config or "")
    monkeypatch.setenv("LSLAPICFG", str(own) if config else "")
    restrict_to_machine(lambda _: None)
    assert os.environ["LSLAPICFG"] == str(own if is_kept else LOCAL_CONFIG)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_results_come_while_running_and_survive_sigterm(lines, beats, tmp_path):
    command = [sys.executable, "-m", "flowecg", "run", "beats", "--fs", "250", "-o", tmp_path]
    for change in (
        "ecg.use=source.stdin",
        "now.use=sink.jsonl",
        "now.inputs=detect",
        "now.to=stdout",
    ):
        command += ["--set", change]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(b"".join(lines))
        process.stdin.flush()
        early = [json.loads(process.stdout.readline())["sample"] for _ in beats[:-3]]
        process.send_signal(signal.SIGTERM)
        assert process.wait(20) == 0
    assert early == beats[:-3].tolist()
    kept = np.loadtxt(tmp_path / "stdin" / "beats.csv", delimiter=",", skiprows=1, usecols=0)
    np.testing.assert_array_equal(kept, beats)


@pytest.mark.parametrize("transport", ["server", "board"])
def test_a_run_that_loses_its_sender_says_so(transport, request, lines):
    ended = run(request.getfixturevalue(transport)(b"".join(lines[:500])), fs=250).info["ended"]
    assert "was gone for 0 s" in ended and "ecg.timeout_s=null" in ended


@pytest.mark.parametrize("transport", ["server", "board"])
def test_a_source_waits_for_ever_at_the_start_and_after_a_loss(
    transport, request, lines, monkeypatch
):
    settings = request.getfixturevalue(transport)(b"".join(lines[:2500]), b"".join(lines[2500:]))
    node = TcpSource if settings.pop("use") == "source.tcp" else SerialSource
    method = "_call" if node is TcpSource else "_open"
    connect, monotonic, attempts = getattr(node, method), time.monotonic, []

    def after_two_days(source):
        """Every other attempt fails, and takes two days."""
        attempts.append(len(attempts) % 2 == 0)
        if attempts[-1]:
            raise ConnectionError("away")
        return connect(source)

    clock = Mock(monotonic=lambda: monotonic() + 2 * 86400 * sum(attempts))
    for module in ("base", "lines"):
        monkeypatch.setattr(f"flowecg_io.live.{module}.time", clock)
    monkeypatch.setattr(node, method, after_two_days)
    context = Context(journal=Journal(quiet=True))
    source = node(node.Settings(**settings | {"timeout_s": None, "fs": 100}), "ecg", context)
    source.start()
    known = 0
    for chunk in source.read():
        if (known := known + np.isfinite(chunk.data).sum()) == 5000:
            threading.Timer(0.6, context.stop.set).start()
    assert context.journal.summary["missing_s"] == pytest.approx(2 * 86400, abs=30)
    assert context.journal.summary["gaps"] == 1
