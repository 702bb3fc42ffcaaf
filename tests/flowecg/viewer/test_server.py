"""The command, who may speak to its server, and what it sends."""

import base64
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import flowecg
from flowecg.testing import synthetic_ecg
from flowecg.viewer.monitor import monitor

FS = 250
RELEASED = Path(__file__).parents[2] / "released/0.1.0/results/recorded"


def values_of(trace):
    return np.frombuffer(base64.b64decode(trace["values"]), "<f4")


def change_info(folder, change):
    info = json.loads((folder / "run.json").read_text("utf-8"))
    change(info)
    (folder / "run.json").write_text(json.dumps(info), "utf-8")


def test_the_command_serves_loopback_and_an_edit_survives_a_kill(folder, study, client_for, serve):
    command = [sys.executable, "-m", "flowecg", "view", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            client = client_for(process.stdout.readline().strip())
            sockets = psutil.Process(process.pid).net_connections()
            assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
            client.edit("delete", sample=study.beats[5])
        finally:
            process.kill()
    flowecg.run(study.pipeline, study.input, out=folder.parent)
    later = serve(folder)
    assert later.address.path != client.address.path
    assert later.ask("0/overview")["editing"]["pending"] == 1
    assert "beat" not in later.ask(f"0/place?sample={study.beats[5]}&reach=5")


def test_the_command_explains_a_wrong_folder_or_port(cli, folder, tmp_path):
    done = cli("view", tmp_path / "nothing", "--no-browser")
    assert done.code == 2 and "holds no result" in done.err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("view", folder, "--no-browser", "--port", taken.getsockname()[1])
    assert done.code == 2 and "--port" in done.err and not done.out


def test_only_our_own_page_with_the_token_gets_in(serve, folder, study):
    client = serve(folder)
    port, token = client.address.port, client.address.path
    edit = {"action": "delete", "sample": study.beats[0]}
    for path in (
        "/",
        "/api/0/overview",
        "/static/list.js",
        f"{token[:-2]}/",
        f"/x{token}",
        "/%C3%A9/",
    ):
        assert client.request(path).status == 403
    for headers in (
        {"Host": f"example.invalid:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://example.invalid"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
    ):
        assert client.request("", headers=headers).status == 403
        assert client.request("api/0/edit", edit, headers).status == 403
    assert not (folder / "edits.csv").exists()
    answer = client.request("api/0/edit", edit, {"Origin": f"http://127.0.0.1:{port}"})
    assert (
        answer.status == 200 and "default-src 'self'" in answer.headers["Content-Security-Policy"]
    )


def test_nothing_outside_the_result_is_served(serve, folder, tmp_path):
    (tmp_path / "private.csv").write_text("name\nprivate\n", "utf-8")
    for name in ("report.html", "edits.csv", "linked.csv"):
        (folder / name).symlink_to(tmp_path / "private.csv")
    change_info(folder, lambda info: info["outputs"].extend(["../../private.csv", "linked.csv"]))
    client = serve(folder)
    assert not {"private", "linked"} & set(client.ask("0/overview")["tables"])
    tables = [f"api/0/table?page=0&name={name}" for name in ("private", "linked", "../../private")]
    for path in (
        *tables,
        "api/0/report",
        "static/../server.py",
        "static/%2e%2e/server.py",
        "run.json",
    ):
        assert client.request(path).status in (400, 404), path

    shutil.copytree(RELEASED, tmp_path / "elsewhere")
    (folder.parent / "link").symlink_to(tmp_path / "elsewhere")
    assert [row[0] for row in serve(folder.parent).ask("list")["rows"]] == ["patient"]


def test_a_report_is_served_apart_from_the_page(serve, folder):
    (folder / "report.html").write_text("<p>report</p>", "utf-8")
    answer = serve(folder).request("api/0/report")
    policy = answer.headers["Content-Security-Policy"]
    assert answer.text == "<p>report</p>" and "sandbox" in policy and "same-origin" not in policy


def test_bad_requests_are_refused_and_change_nothing(serve, folder, study):
    client, beat = serve(folder), study.beats[3]
    for path in ("stretch?start=5&end=5&columns=9", "stretch?start=x", "table?name=beats&page=-1"):
        assert "whole number" in client.refusal(f"0/{path}")
    assert "no such record" in client.refusal("1/overview")
    for edit, words in (
        ({"action": "erase"}, "no edit"),
        ({"action": "add", "sample": 10**9}, "outside the record"),
        ({"action": "add", "sample": beat + 3}, "within 50 ms"),
        ({"action": "delete", "sample": beat + 60}, "no longer there"),
        ({"action": "label", "sample": beat, "label": "=1,2"}, "Unknown label"),
        ({"action": "label_family", "family": 999, "label": "V"}, "has no beats"),
        ({"action": "exclude", "sample": 9, "to": 9}, "empty"),
        ({"action": "undo"}, "nothing to undo"),
    ):
        assert words in client.refusal("0/edit", edit)
    assert not (folder / "edits.csv").exists()


def test_a_stretch_holds_only_what_its_columns_can_show(serve, folder, study):
    client = serve(folder)
    leads = client.signals()["leads"]
    assert [(each["name"], each["analysed"]) for each in leads] == [("II", True), ("V1", False)]
    whole = client.ask(f"0/stretch?start=0&end={120 * FS}&columns=100&leads=1")
    (trace,) = whole["traces"]
    assert len(values_of(trace)) <= 2 * 110 and not whole["waves"]
    assert values_of(trace).min() == pytest.approx(study.data[:, 1].min(), abs=1e-4)
    assert "V" in whole["rows"][0]["label"] and len(whole["rows"][0]["label"]) < 50
    assert {"segment", "unusable"} <= {span["kind"] for span in whole["spans"]}
    (close,) = client.ask("0/stretch?start=1000&end=1200&columns=1000&leads=0")["traces"]
    np.testing.assert_allclose(values_of(close)[1:201], study.data[1000:1200, 0], atol=1e-4)
    assert len(client.ask(f"0/tachogram?start=0&end={120 * FS}&columns=4&rows=3")["sample"]) <= 12


@pytest.mark.parametrize("has_hash", [True, False], ids=["by hash", "0.1.0, by length"])
def test_a_changed_input_is_named_and_not_drawn(serve, ecg_file, tmp_path, has_hash):
    folder = flowecg.run("beats", ecg_file(), out=tmp_path / "out").folder
    if not has_hash:
        change_info(folder, lambda info: info.pop("files"))
    ecg_file(seed=1, duration_s=20 if has_hash else 30)
    client = serve(folder)
    state = client.signals()
    assert not state["leads"] and "has changed since the run" in state["problems"][0]
    assert len(client.ask("0/table?name=beats&page=0")["rows"]) > 20
    assert "has changed" in client.refusal("0/rerun", {})


def test_a_result_of_the_first_release_opens_whole(serve, tmp_path):
    client = serve(shutil.copytree(RELEASED, tmp_path / "recorded"))
    overview, state = client.ask("0/overview"), client.signals()
    assert overview["label_counts"] == {"": 81} and not overview["notices"] + state["problems"]
    assert [group["name"] for group in overview["groups"]] == ["first_degree_av_block"]
    assert [lead["name"] for lead in state["leads"]] == ["cleaned II", "II"]
    assert client.ask("0/stretch?start=0&end=1000&columns=1000&leads=1")["waves"]
    assert all(client.ask(f"0/table?name={name}&page=0")["columns"] for name in overview["tables"])


def test_findings_are_listed_by_time_or_by_length(serve, folder):
    rows = [f"pause,{100 * at},{100 * at + at % 7},why {at}\n" for at in range(150)]
    (folder / "findings.csv").write_text("".join(["finding,start,end,evidence\n", *rows]), "utf-8")
    client, path = serve(folder), "0/items?kind=finding&name=pause"
    assert client.ask(f"{path}&first=100")[0] == {"start": 10000, "end": 10002, "detail": "why 100"}
    assert [each["start"] for each in client.ask(f"{path}&first=0&order=length")[:2]] == [600, 1300]
    assert client.ask("0/step?target=finding&from=150&direction=-1")["sample"] == 100


def test_a_damaged_table_is_named_and_the_rest_is_shown(serve, folder):
    (folder / "findings.csv").unlink()
    with (folder / "quality.csv").open("a", encoding="utf-8") as file:
        file.write("1,2,3,4,5,6,7,8,9,10,11,12\n")
    overview = serve(folder).ask("0/overview")
    assert "findings.csv is missing" in overview["notices"][0]
    assert "quality.csv" in overview["notices"][1] and overview["label_counts"]["N"] > 100


def test_a_cohort_of_rr_files_is_edited_and_its_summary_follows(cli, serve, tmp_path):
    intervals = np.round(800 + 30 * np.sin(np.arange(250)))
    np.savetxt("a.txt", [*intervals[:100], 300, intervals[100] - 300, *intervals[101:]], "%d")
    Path("b.txt").write_text("no intervals here\n", "utf-8")
    assert cli("run", "rr", "a.txt", "b.txt").code == 1
    client = serve(tmp_path / "out")
    listing = client.ask("list")
    assert listing["rows"][1][listing["columns"].index("error")] and listing["links"] == [0, None]
    assert client.signals() == {"leads": [], "problems": [], "read_share": 0, "done": True}
    page = client.ask("0/table?name=intervals&page=1")
    assert (page["first"], page["more"]) == (200, False) and 50 <= len(page["rows"]) <= 51

    extra = client.ask("0/step?target=doubt&from=0&direction=1")
    assert (extra["note"], extra["beat"]["rr_ms"]) == ("Early beat", 300)
    assert client.edit("delete", sample=extra["sample"])["overview"]["doubtful"] == 0
    assert client.ask("list")["pending"] == [0]
    rerun = client.ask("0/rerun", {})
    assert not client.ask("list")["pending"]
    assert rerun["before"]["RR changed"] != rerun["overview"]["summary"]["RR changed"] == "0.00%"
    header, row, _ = Path("out/summary.csv").read_text("utf-8").split("\n", 2)
    assert dict(zip(header.split(","), row.split(","), strict=True))["rr_changed_percent"] == "0"
    np.savetxt("a.txt", intervals, "%d")
    assert "no longer the recording" in serve(tmp_path / "out").signals()["problems"][0]


def test_a_tab_that_never_reads_does_not_hold_up_the_run(client_for):
    data = synthetic_ecg(600, FS)[0].data
    watcher = flowecg.Watcher(max_values=20_000)
    with monitor(watcher, open_browser=False) as url:
        client = client_for(url)
        path = f"{client.address.path}api/live?seconds=90&columns=50000"
        with socket.create_connection(("127.0.0.1", client.address.port)) as stalled:
            stalled.sendall(
                f"GET {path} HTTP/1.1\r\nHost: {client.address.netloc}\r\n\r\n".encode() * 50
            )
            watched = flowecg.run("beats", data, fs=FS, chunk=2500, watcher=watcher)
        live = client.ask("live?seconds=10&columns=5000")
    np.testing.assert_array_equal(
        watched["beats"]["sample"], flowecg.run("beats", data, fs=FS)["beats"]["sample"]
    )
    np.testing.assert_allclose(values_of(live["traces"][0]), data[-10 * FS :, 0], atol=1e-6)
    assert (
        live["state"] == "ended" and live["beats"]["sample"][-1] == watched["beats"]["sample"][-1]
    )


def test_the_simulator_plays_in_the_monitor_until_it_is_stopped(client_for, tmp_path):
    command = [sys.executable, "-m", "flowecg", "run", "beats", "--view", "-o", tmp_path]
    command += ["--set", "ecg.use=source.simulator"]
    no_browser = os.environ | {"BROWSER": "true"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=no_browser) as process:
        try:
            client = client_for(process.stdout.readline().strip())
            while not (live := client.ask("live?seconds=10&columns=1000"))["until"]:
                time.sleep(0.2)
            assert live["state"] == "running" and live["samples"] < 60 * live["fs"]
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 0
        finally:
            process.kill()
