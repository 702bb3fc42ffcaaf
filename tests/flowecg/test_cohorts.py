import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pytest


def summary():
    return pd.read_csv("out/summary.csv", dtype={"record": str}).set_index("record")


def trouble(**settings):
    changes = {"use": "toy.trouble", "inputs": "ecg", **settings}
    return [word for key, value in changes.items() for word in ("--set", f"t.{key}={value}")]


def test_a_bad_record_stops_no_other_and_equal_stems_stay_apart(cli, ecg_file, write):
    ecg_file("in/a/ecg.csv", 20), ecg_file("in/b/ecg.csv", 30), ecg_file("in/=cmd.csv")
    write("no numbers here", "in/bad.csv"), write("About this study", "in/README.txt")
    done = cli("run", "beats", "in")
    assert done.code == 1 and "bad.csv" in done.err
    assert summary()["status"].to_dict() == {
        "'=cmd": "completed",
        "bad": "failed",
        "ecg": "completed",
        "ecg-2": "completed",
    }
    assert summary()["duration_s"][["ecg", "ecg-2"]].tolist() == [20, 30]
    assert summary()["heart_rate_bpm"]["ecg"] == pytest.approx(70.6, abs=2)
    assert cli("run", "beats", "in/b/*.csv").code == 0
    assert json.loads(Path("out/ecg/run.json").read_text())["input"]["samples"] == 20 * 250


def test_resume_skips_only_what_finished_with_the_same_pipeline_and_input(cli, ecg_file):
    for name in "abcd":
        ecg_file(f"in/{name}.csv")
    assert cli("run", "beats", "in").code == 0
    ecg_file("in/b.csv", seed=1)
    Path("out/c/beats.csv").unlink()
    Path("out/d/run.json").write_text("{")
    assert cli("run", "beats", "in", "--resume").code == 0
    assert summary()["status"].to_dict() == dict.fromkeys(["b", "b-2", "c", "d"], "completed") | {
        "a": "skipped"
    }
    assert summary()["heart_rate_bpm"].notna().all()
    assert cli("run", "beats", "in", "--resume", "--set", "detect.use=qrs.slope").code == 0
    assert set(summary()["status"]) == {"completed"}


def test_resume_notices_a_change_in_a_records_signal_file(cli):
    import wfdb

    from flowecg.testing import synthetic_ecg

    wfdb.wrsamp("r", 250, ["mV"], ["II"], synthetic_ecg()[0].data.copy(), fmt=["16"])
    assert cli("run", "beats", "r").code == 0
    assert "skipped" in cli("run", "beats", "r.*", "--resume").err
    Path("r.dat").write_bytes(Path("r.dat").read_bytes()[:-2] + b"\x01\x00")
    assert "skipped" not in cli("run", "beats", "r.hea", "--resume").err


def test_a_dying_process_costs_only_its_record(fresh_registry, cli, ecg_file, toy_file):
    for name in ("a", "fatal", "y", "z"):
        ecg_file(f"in/{name}.csv")
    changes = trouble(how="die", only="fatal")
    assert cli("run", "beats", "in", "--jobs", 2, "--plugin", toy_file, *changes).code == 1
    assert summary()["status"].tolist() == ["completed", "failed", "completed", "completed"]
    assert cli("run", "beats", "in/z.csv", "-o", "alone").code == 0
    assert Path("out/z/beats.csv").read_text() == Path("alone/z/beats.csv").read_text()


def test_records_beside_their_results_are_found_again(cli, ecg_file):
    ecg_file("a/a.csv"), ecg_file("b/b.csv")
    assert cli("run", "beats", "a/a.csv", "-o", ".").code == 0
    assert cli("compare", "a", "--detectors", "flow,slope", "-o", "scores").code == 0
    assert cli("run", "beats", ".").code == 0
    assert summary()["status"].to_dict() == {"a": "completed", "b": "completed"}


@pytest.mark.parametrize("name", ["summary.csv", "records.csv", "report.html"])
def test_a_file_of_the_users_is_not_replaced(cli, ecg_file, write, name):
    ecg_file("in/a.csv"), write("record,age", name)
    command = ["run", "beats"] if name == "summary.csv" else ["compare", "--detectors=flow,slope"]
    done = cli(*command, "in", "-o", ".")
    assert done.code == 1 and name in done.err and Path(name).read_text() == "record,age"


def test_ctrl_c_keeps_what_finished_and_clears_the_rest(tmp_path, ecg_file, toy_file):
    ecg_file("in/a.csv"), ecg_file("in/slow.csv"), (notes := tmp_path / "notes").mkdir()
    command = [sys.executable, "-m", "flowecg", "run", "beats", "in", "--jobs", "2"]
    command += ["--plugin", toy_file, *trouble(how="wait", only="slow", notes=notes)]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("[1/2] a:") for line in process.stderr)
        while not list(notes.iterdir()) and process.poll() is None:
            time.sleep(0.02)
        process.terminate()
        said = [line for line in process.stderr if not line.startswith("  ")]  # Not a's figures.
        assert said == ["Interrupted after 1 of 2 records. Add --resume to go on.\n"]
    assert process.returncode == 130
    assert pd.read_csv(tmp_path / "out/summary.csv")["status"].tolist() == ["completed", "failed"]
    assert not list((tmp_path / "out").glob(".*"))


def test_a_cluster_finishes_although_a_worker_is_killed(fresh_registry, cli, ecg_file, toy_file):
    distributed = pytest.importorskip("distributed")
    for name in "abcdef":
        ecg_file(f"in/{name}.csv")
    notes, killed = Path("notes").absolute(), []
    notes.mkdir()

    def kill_a_busy_worker():
        deadline = time.monotonic() + 100
        while not (busy := list(notes.iterdir())) and time.monotonic() < deadline:
            time.sleep(0.02)
        if busy and int(busy[0].name) in worker_ids:
            os.kill(int(busy[0].name), signal.SIGKILL)
            killed.append(busy[0].name)
        (notes / "go").touch()

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        worker_ids = [nanny.pid for nanny in cluster.workers.values()]
        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        on_cluster = ["--scheduler", cluster.scheduler_address, "--plugin", toy_file]
        done = cli("run", "beats", "in", *on_cluster, *trouble(how="wait", notes=notes))
        killer.join()
        compared = cli("compare", "in", "--detectors", "flow,slope", *on_cluster)
    assert killed and done.code == 0, done.err
    assert summary()["status"].tolist() == ["completed"] * 6
    assert len({Path(f"out/{name}/beats.csv").read_text() for name in "abcdef"}) == 1
    assert compared.code == 0 and pd.read_csv("out/compare/agreement.csv")["both"][0] == 6 * 23
