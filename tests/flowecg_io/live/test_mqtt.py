"""Against a real mosquitto, which each test starts on loopback."""

import contextlib
import getpass
import json
import os
import queue
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import flowecg
from flowecg.runtime.stored import rerun
from flowecg.spec import load
from flowecg.testing import check_node
from flowecg_io.live import broker as connection
from flowecg_io.live import feed
from flowecg_io.nodes.sink import mqtt as sink_module
from flowecg_io.nodes.source import mqtt as source_module

mqtt = pytest.importorskip("paho.mqtt.client")
PATIENCE_S = 30
SECRET = "hunter2-Xq"


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return path or pytest.skip(f"needs the program {name}")


def wait_until(condition):
    due = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < due
        time.sleep(0.01)


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.process, self.clients = folder, None, []
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.address = {"host": "127.0.0.1", "port": self.port}

    def start(self, *options):
        lines = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}", "log_type all"]
        lines += [f"persistence_location {self.folder}/", "persistence true", "log_dest stderr"]
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join([*lines, *(options or ["allow_anonymous true"]), ""]))
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen([program("mosquitto"), "-c", config], stderr=log)
        self.wait_for(" running")
        return self

    def wait_for(self, words):
        wait_until(lambda: words in (self.folder / "log").read_text())

    def stop(self):
        if self.process:
            self.process.send_signal(signal.SIGCONT)
            self.process.terminate()
            self.process.wait()

    def client(self, name="", prepare=lambda _: None):
        client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, name, clean_session=not name)
        client.reconnect_delay_set(0.05, 0.05)
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        self.clients.append(client)
        return client

    def listen(self, topic, prepare=lambda _: None):
        """A queue of the objects on a topic. The broker keeps them for it over a restart."""
        heard, client = queue.Queue(), self.client("listener", prepare)
        client.on_message = lambda _, __, message: heard.put(
            json.loads(message.payload, parse_constant=pytest.fail)
        )
        client.subscribe(topic, 1)
        self.wait_for("SUBACK to listener")
        return heard

    def send(self, topic, messages):
        """Waits for a subscriber first."""
        self.wait_for(f" 1 {topic}")
        client = self.client()
        for info in [client.publish(topic, each, 1) for each in messages]:
            info.wait_for_publish(PATIENCE_S)
        client.disconnect()


@pytest.fixture
def broker(tmp_path_factory, monkeypatch):
    program("mosquitto")
    for module in (source_module, sink_module):
        monkeypatch.setattr(module, "RETRY_S", 0.05)
    yield (started := Mosquitto(tmp_path_factory.mktemp("broker")))
    for client in started.clients:
        client.disconnect()
    started.stop()


@pytest.fixture
def quick_end(monkeypatch):
    monkeypatch.setattr(sink_module, "_STALLED_S", 0.2)


def packets(lines, size=25):
    return [b"".join(lines[n : n + size]).rstrip() for n in range(0, len(lines), size)]


def receiving(broker, **settings):
    return {"ecg": {"use": "source.mqtt", "with": {**broker.address, "topic": "in", **settings}}}


def publishing(broker, **settings):
    settings = {**broker.address, "topic": "out", **settings}
    return {"out": {"use": "sink.mqtt", "inputs": "detect", "with": settings}}


def taken(heard, count):
    return [heard.get(timeout=PATIENCE_S) for _ in range(count)]


@contextlib.contextmanager
def following(overrides, **options):
    """Runs in a thread. Gives a function that waits for so many samples, and later the result."""
    watcher, results = flowecg.Watcher(), []
    thread = threading.Thread(
        target=lambda: results.append(
            flowecg.run("beats", overrides=overrides, watcher=watcher, **options)
        ),
        daemon=True,
    )
    thread.start()

    def reached(count):
        wait_until(lambda: watcher.info and watcher.info["input"]["samples"] >= count)

    yield reached, results
    thread.join(PATIENCE_S)


def test_samples_come_in_across_a_restart_of_the_broker(broker, record, monkeypatch):
    rows = [f"{n * 4},{value}\n".encode() for n, value in enumerate(record)]
    broker.start().client().publish("in", b"0,99", 1, retain=True).wait_for_publish(PATIENCE_S)
    with following(receiving(broker, timeout_s=100)) as (reached, results):
        broker.send("in", [b"millis,ecg", *packets(rows[:2000])])
        reached(2000)
        broker.stop()
        broker.start().send("in", packets(rows[3000:]))
        reached(5000)
        monkeypatch.setattr(feed, "now", lambda: time.monotonic() + 100)
    summary, lead = results[0].summary, record.copy()
    lead[2000:3000] = np.nan
    assert (summary["missing_s"], summary["reconnections"], summary["garbled_lines"]) == (4, 1, 0)
    wanted = flowecg.run("beats", lead, fs=250)["beats"]["sample"]
    np.testing.assert_array_equal(results[0]["beats"]["sample"], wanted)
    assert results[0].info["ended"] == "no message came for 100 s"


def test_a_senders_absence_is_a_gap_and_a_large_packet_is_not(broker, lines, monkeypatch):
    arrivals = iter([5.0, 10.0, 15.0, 80.0])  # Each message holds 5 s.
    put = feed.Feed.put

    def put_on_time(self, data):
        monkeypatch.setattr(feed, "now", next(arrivals).__float__)
        put(self, data)

    monkeypatch.setattr(feed, "now", lambda: 0.0)
    monkeypatch.setattr(feed.Feed, "put", put_on_time)
    broker.start()
    with following(receiving(broker, timeout_s=100, fs=250)) as (reached, results):
        broker.send("in", packets(lines, 1250))
        reached(20_000)
        monkeypatch.setattr(feed, "now", lambda: 200.0)
    assert (results[0].summary["gaps"], results[0].summary["missing_s"]) == (1, 60)


def test_rows_go_out_as_json_across_a_restart_of_the_broker(broker, record, tmp_path):
    heard, rows = broker.start().listen("out"), []
    with flowecg.stream("beats", fs=250, overrides=publishing(broker), out=tmp_path) as live:
        live.push(record[:2500])
        rows += taken(heard, 5)
        broker.stop()
        live.push(record[2500:])
        broker.start()
    beats = flowecg.load(tmp_path / "beats")["beats"]
    while rows[-1]["sample"] < beats["sample"][-1]:
        rows += taken(heard, 1)
    assert list(dict.fromkeys(row["sample"] for row in rows)) == beats["sample"].tolist()
    assert rows[0] == {"table": "out", "sample": 125, "time_s": 0.5, "rr_ms": None}
    assert live.close().summary["out_dropped_rows"] == 0
    published = (broker.folder / "log").read_text().count("Received PUBLISH")
    rerun(tmp_path / "beats")
    assert (broker.folder / "log").read_text().count("Received PUBLISH") == published


@pytest.mark.parametrize("state", ["absent", "frozen", "late"])
def test_the_analysis_goes_on_without_the_broker(state, broker, record, monkeypatch):
    monkeypatch.setattr(sink_module, "_STALLED_S", PATIENCE_S if state == "late" else 0.2)
    heard = broker.start().listen("out")
    if state == "frozen":
        broker.process.send_signal(signal.SIGSTOP)
    else:
        broker.stop()
    with flowecg.stream("beats", fs=250, overrides=publishing(broker, backlog_rows=5)) as live:
        count = sum(len(live.push(part)["out"]) for part in np.split(record, 5))
        assert live.push([]).summary["out_dropped_rows"] == count - 5 > 10
        if state == "late":
            broker.start()
            assert taken(heard, 5)[0]["time_s"] > 12  # The newest rows were kept.
    rest = live.close()
    lost = count - 5 if state == "late" else count + len(rest["out"])
    assert rest.summary["out_dropped_rows"] == lost
    assert any("rows are dropped" in each for each in rest.info["warnings"])


@pytest.fixture
def secured(broker):
    """A broker that wants TLS and a password, and the settings that it accepts."""
    certificate, key, users = (broker.folder / name for name in ("cert.pem", "key.pem", "users"))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    for command in (
        [program("openssl"), *request.split(), *subject, "-keyout", key, "-out", certificate],
        [program("mosquitto_passwd"), "-b", "-c", users, "ward", SECRET],
    ):
        subprocess.run(command, check=True, capture_output=True)
    broker.start(f"certfile {certificate}", f"keyfile {key}", f"password_file {users}")

    def log_in(client):
        client.tls_set(str(certificate))
        client.username_pw_set("ward", SECRET)

    return {"username": "ward", "password": SECRET, "ca_file": str(certificate)}, log_in


def test_tls_and_a_password(broker, secured, record, monkeypatch):
    login, log_in = secured
    heard = broker.listen("out", log_in)
    monkeypatch.setenv("WARD", SECRET)
    for changes in ({}, {"password": None, "password_env": "WARD"}):
        result = flowecg.run(
            "beats", record, fs=250, overrides=publishing(broker, **login | changes)
        )
        assert len(taken(heard, len(result["out"]))) > 20 and not result.info["warnings"]
    for changes, words in [
        ({"password": SECRET + "x"}, "it answers: Not authorized"),
        ({"ca_file": None, "tls": True}, "certificate is not trusted"),
        ({"ca_file": None, "timeout_s": 0}, "cannot open the broker.*Check host, port, tls"),
        ({"ca_file": "absent.pem"}, "cannot load absent.pem"),
        ({"password": None, "password_env": "UNSET"}, "is not set"),
    ]:
        with pytest.raises(flowecg.FlowecgError, match=words) as caught:
            flowecg.run("beats", overrides=receiving(broker, **login | changes))
        assert SECRET not in str(caught.value)


SENDER = """
inputs: {rows: beats}
outputs: {beats: same}
settings: {word: send.password}
nodes:
  same: {use: rr.clean, inputs: rows}
  send: {use: sink.mqtt, inputs: rows, with: {topic: t, host: 127.0.0.1, port: PORT, username: u}}
"""
DIRECT = (
    "{use: sink.mqtt, inputs: detect, with: {topic: t, host: 127.0.0.1, port: PORT, username: u%s}}"
)
NESTED = "{use: sender.yaml, inputs: detect, with: %s}"


@pytest.mark.usefixtures("quick_end")
@pytest.mark.parametrize(
    ("node", "change", "is_valid"),
    [
        (DIRECT % ", password: SECRET", None, True),
        (DIRECT % "", "out.password=SECRET", True),
        (NESTED % "{word: SECRET}", None, True),
        (NESTED % "{send: {password: SECRET}}", None, True),
        (NESTED % "{}", "out.send.password=SECRET", True),
        *(
            (DIRECT % f", {mistake}", None, False)
            for mistake in (
                *("password: [SECRET]", "password: !SECRET ", "password: *SECRET"),
                *("password: 'SECRET", "password:SECRET", "pasword: SECRET"),
                "password_env: SECRET",
                "password: SECRET, password_env: X",
            )
        ),
        ("{use: sink.mqtt, inputs: detect, with: {password: SECRET}}", None, False),
        ("{use: sink.mqtt, inputs: detect, with: password=SECRET}", None, False),
        (DIRECT % "", "out.host=mqtt://u:SECRET@localhost", False),
        (DIRECT % "", "out.password=[!SECRET", False),
        (DIRECT % "", "out.password:SECRET", False),
    ],
)
def test_the_password_appears_nowhere(node, change, is_valid, cli, record):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))

        def filled(text):
            return text.replace("SECRET", SECRET).replace("PORT", str(closed.getsockname()[1]))

        Path("sender.yaml").write_text(filled(SENDER))
        report = "report: {use: sink.report, inputs: {signal: ecg, beats: detect}}"
        Path("p.yaml").write_text(f"extends: beats\nnodes:\n  {report}\n  out: {filled(node)}")
        np.savetxt("ecg.txt", record[:1000])
        options = ["p.yaml", "--debug", *(["--set", filled(change)] if change else [])]
        ended = [cli(name, *options) for name in ("validate", "graph")]
        ended.append(cli("run", *options, "ecg.txt", "--fs", "250"))
    assert [each.code for each in ended] == [0 if is_valid else 2] * 3, ended
    assert SECRET not in repr(ended) and SECRET not in repr(load._cache)
    written = [path for path in Path("out").rglob("*") if path.is_file()]
    assert ("report.html" in [path.name for path in written]) == is_valid
    assert not [path for path in written if SECRET.encode() in path.read_bytes()]


def test_a_password_that_would_leave_the_machine_unencrypted_is_warned_of():
    class Node:
        warn = (warnings := []).append

    for host in ("localhost", "broker.invalid"):  # Neither is called.
        settings = connection.BrokerSettings(topic="t", host=host, username="u", password=SECRET)
        connection.Broker(Node, settings)
    assert Node.warnings == ["the password is sent unencrypted. Set `tls: true`."]


def test_the_source_keeps_the_contract(broker, lines, background):
    broker.start()
    background(lambda: broker.send("in", packets(lines)))
    settings = receiving(broker, fs=250)["ecg"]["with"]
    check_node("source.mqtt", settings, role="source", duration_s=19)


def test_the_sink_keeps_the_contract(broker, monkeypatch):
    monkeypatch.setattr(connection, "WAKE_S", 0.005)
    settings = publishing(broker.start("allow_anonymous true", "set_tcp_nodelay true"))
    check_node("sink.mqtt", settings["out"]["with"], role="sink", rates_hz=[250])


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    with pytest.raises(flowecg.PipelineError, match=r"flowecg\[mqtt\]"):
        flowecg.run("beats", overrides={"ecg.use": "source.mqtt", "ecg.topic": "in"})


def test_the_recipe_from_packets_to_alerts(broker, tmp_path):
    """Saves the recipe's files, and runs its unit's command as systemd would."""
    page = (Path(__file__).parents[3] / "docs/recipes.md").read_text("utf-8")
    for name, text in re.findall(r"^```\w+\n# (bed\S+)\n(.*?)^```", page, re.S | re.M):
        (tmp_path / name).write_text(text.replace("1883", str(broker.port)))
    unit = dict(re.findall(r"^(\w+)=(.*)", (tmp_path / "bed1.service").read_text(), re.M))
    arguments = shlex.split(unit["ExecStart"].replace("/opt/flowecg", ".").replace("%S", "."))
    episode = {"kind": "pause", "start_s": 15, "duration_s": 6}
    source = {
        "use": "source.simulator",
        "with": {"duration_s": 40, "fs": 250, "episodes": [episode]},
    }
    (tmp_path / "raw.yaml").write_text(
        json.dumps({"nodes": {"ecg": source, "raw": {"use": "sink.signal", "inputs": "ecg"}}})
    )
    lead = flowecg.run(tmp_path / "raw.yaml")["raw"].lead()
    microvolts = np.rint(lead * 1000).astype(int).reshape(-1, 25).tolist()
    messages = [f"{100 * n},{each}".replace(" ", "") for n, each in enumerate(microvolts)]
    command = [sys.executable, "-m", "flowecg", *arguments[1:]]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as service:
        try:
            assert any("waiting for the broker" in line for line in service.stderr)
            heard = broker.start().listen("bed1/alerts")
            broker.send("bed1/ecg", messages)
            alert = heard.get(timeout=120)  # Its kernels may have to be compiled.
        finally:
            service.terminate()
        assert "because it was stopped" in service.communicate()[1] and service.returncode == 0
    assert (alert["finding"], alert["state"], unit["Restart"]) == ("asystole", "opened", "always")
    assert (tmp_path / "bed1/mqtt/recording.hea").is_file()
