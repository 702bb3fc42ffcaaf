import io
import json
import os
import pty
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import flowecg
from flowecg.testing import synthetic_ecg

COMMAND = [sys.executable, "-m", "flowecg"]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("arguments", [["--help"], ["validate", "holter"], ["validate", "chair"]])
def test_looking_imports_nothing_heavy(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "flowecg", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"numba", "scipy.signal", "pandas", "plotly", "wfdb"}


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["run", "beets", "ecg.csv"], 2, "Did you mean 'beats'"),
        (["run", "nowhere.yaml", "ecg.csv"], 2, "nowhere.yaml"),
        (["run", "beats"], 2, "needs an input"),
        (["run", "demo", "ecg.csv"], 2, "takes no input"),
        (["run", "beats", "ecg.csv", "--set", "detect"], 2, "NODE.KEY=VALUE"),
        (["run", "beats", "ecg.csv", "--fs", "-5"], 2, "--fs"),
        (["run", "beats", "missing.csv"], 1, "missing.csv"),
        (["run", "beats", "*.edf"], 1, "no file matches"),
        (["run", "beats", "ecg.csv", "--channel", "\x1b[31m"], 1, "\\x1b[31m"),
        (["run", "beats", "ecg.csv", "-o", "ecg.csv"], 1, "cannot write"),
        (["nodes", "qrs.flwo"], 2, "Did you mean 'qrs.flow'"),
        (["compare", "ecg.csv", "--detectors", "qrs.slop"], 2, "Did you mean 'qrs.slope'"),
        (["compare", "ecg.csv", "--detectors", "flwo"], 2, "Did you mean 'qrs.flow'"),
        (["run", "ecg.csv", "beats"], 2, "The pipeline comes first"),
        (["run", "beats", ""], 2, "an input is empty"),
        (["validate", "beats", "--set", "detect.a.b=1"], 2, "error: --set detect.a.b:"),
        (["validate", "holter", "--set", "report.inputs={}"], 2, "nothing is wired"),
        (["new-plugin", "flowecg-qrs"], 2, "taken"),
    ],
)
def test_a_bad_call_gets_one_message_and_no_result(cli, ecg_file, arguments, code, words):
    ecg_file()
    done = cli(*arguments)
    assert (done.code, done.out) == (code, "")
    assert len(done.err.splitlines()) == 1 and words in done.err
    assert not list(Path().glob("out/*/beats.csv"))
    assert not any(json.loads(p.read_text())["completed"] for p in Path().glob("out/*/run.json"))


def test_a_traceback_needs_debug(cli):
    assert "Traceback" in cli("run", "beats", "missing.csv", "--debug").err


def test_looking_at_pipelines_and_nodes(cli):
    assert "beats: latency at most" in cli("validate", "beats").out
    assert "-.->" in cli("graph", "chair").out
    assert '"ecg" -> "detect" [label="signal"];' in cli("graph", "beats", "--format", "dot").out
    assert "candidate_fraction" in cli("nodes", "qrs.refractory").out
    assert "sink.table" not in cli("nodes", "qrs").out
    assert "holter" in cli("pipelines").out


def test_results_print_where_the_output_is_not_unicode(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert cli("nodes", "qrs.flow").code == 0


def test_a_failure_leaves_the_earlier_result_and_success_keeps_the_users_files(toys, cli, ecg_file):
    assert cli("run", "beats", ecg_file()).code == 0
    Path("out/ecg/notes.txt").write_text("mine")
    before = contents("out/ecg")
    trouble = ["--set", "t.use=toy.trouble", "--set", "t.inputs=ecg"]
    assert cli("run", "beats", "ecg.csv", *trouble).code == 1
    assert contents("out/ecg") == before
    assert cli("run", "refractory", "ecg.csv").code == 0
    assert {"beats.csv", "run.json", "notes.txt"} <= set(contents("out/ecg"))
    assert contents("out/ecg/earlier/beats") | {"notes.txt": b"mine"} == before
    assert os.listdir("out") == ["ecg"]  # noqa: PTH208


def test_a_kill_or_a_full_disk_leaves_the_earlier_result(cli, ecg_file, toy_file):
    assert cli("run", "beats", ecg_file(duration_s=600)).code == 0
    before = contents("out/ecg")
    again = [*COMMAND, "run", "beats", "ecg.csv"]
    dying = ["--set", "t.use=toy.trouble", "--set", "t.inputs=ecg", "--set", "t.how=die"]
    assert subprocess.run([*again, "--plugin", toy_file, *dying]).returncode == 9
    full = subprocess.run(
        again,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000)),
        capture_output=True,
        text=True,
    )
    assert full.returncode == 1 and "cannot write" in full.stderr
    assert contents("out/ecg") == before
    assert not any(json.loads(p.read_text())["completed"] for p in Path("out").glob(".*/run.json"))
    assert cli("run", "beats", "ecg.csv").code == 0
    assert os.listdir("out") == ["ecg"]  # noqa: PTH208


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_live_run_shows_its_status_and_keeps_everything_when_stopped(tmp_path, number):
    ecg, truth = synthetic_ecg(30, 250)
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    shown = bytearray()

    def shows_the_end():
        process.stdin.write(b"nan\n")
        try:
            shown.extend(os.read(screen, 65536))
        except BlockingIOError:
            return False
        return b"0:30  heart rate 7" in shown

    with subprocess.Popen(
        [*COMMAND, "run", "beats", "--set", "ecg.use=source.stdin", "--fs", "250"],
        stdin=subprocess.PIPE,
        stderr=terminal,
        cwd=tmp_path,
        bufsize=0,
    ) as process:
        try:
            process.stdin.write("".join(f"{value:.4f}\n" for value in ecg.lead()).encode())
            wait_for(shows_the_end)
            table = tmp_path / "out/stdin/beats.csv"
            assert len(table.read_text().splitlines()) > len(truth) - 3
            process.send_signal(number)
            assert process.wait(60) == 0
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    assert b"quality usable" in shown
    assert len(table.read_text().splitlines()) == 1 + len(truth)
    assert json.loads(table.with_name("run.json").read_text())["completed"]


def test_ctrl_c_during_start_up_gives_no_traceback():
    # The signal comes while numpy is being imported, however fast the machine.
    script = """
import os, signal, sys
sys.addaudithook(lambda e, a: e == "import" and a[0] == "numpy" and os.kill(os.getpid(), 2))
from flowecg.__main__ import main
main()
"""
    done = subprocess.run([sys.executable, "-c", script, "run", "demo"], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_a_run_imports_only_what_it_uses(ecg_file, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "flowecg", "run", "beats", ecg_file()]
    imported = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path).stderr
    assert "flowecg_qrs.flow" in imported and "flowecg_qrs.variants" not in imported
    for unused in ("networkx", "flowecg_hrv", "flowecg_report", "flowecg.compare", "starlette"):
        assert unused not in imported


def test_python_and_the_command_give_one_version(cli):
    assert cli("--version").out == f"flowecg {flowecg.__version__}\n"
