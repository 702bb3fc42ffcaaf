"""What a live stream costs, and how soon its beats come."""

import contextlib
import io
import os
import socket
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

import flowecg
from benchmarks.support import table
from flowecg import Samples
from flowecg.kit.context import Context
from flowecg.runtime.execution import Execution
from flowecg.spec.document import Override
from flowecg.spec.load import load_pipeline
from training.manifest import data_folder

FS = 250
PACKET = 30
PUSHED_S = 120
PACED_S = 24
LEARNING_S = 10
PIPELINES = ("beats", "waves", "rhythm", "hrv", "holter")
ROOT = Path(__file__).parent.parent
RELEASE, RELEASE_COMMIT = "0.2.0", "62a8bb5"
REPEATS = 5


def measure() -> str:
    record = wfdb.rdrecord(str(data_folder() / "mitdb" / "100"), sampto=PUSHED_S * 360)
    lead = resample_poly(record.p_signal[:, 0], FS, 360)
    packets = np.split(lead, range(PACKET, len(lead), PACKET))
    delays_s = _delays_s(packets)
    return "\n\n".join(
        [
            f"MIT-BIH 100 at {FS} Hz in packets of {PACKET} samples: {PUSHED_S} s pushed through "
            f"`flowecg.stream` without a pause. Release {RELEASE} is taken from the repository, "
            f"and the two run in turn; each figure is the best of {REPEATS}.",
            table(
                ("pipeline", "µs per packet", "% of a core", f"% in {RELEASE}", "times cheaper"),
                _costs(packets),
            ),
            f"`beats` from `source.tcp` on loopback, with {PACED_S} s sent as text at its own "
            "pace. The share is the receiving thread's, parsing and waking included. Response "
            "runs from sending a packet to having analysed it, and delay from an R peak to the end "
            f"of the packet that makes it final. The first {LEARNING_S} s are left out.",
            table(
                ("% of a core", "response, ms (median, longest)", "delay, s (median, longest)"),
                [(*_paced(packets[: PACED_S * FS // PACKET]), _median_and_longest(delays_s))],
            ),
        ]
    )


def _costs(packets: list[Samples]) -> list[list[object]]:
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as folder:
        release, saved = _unpack_release(Path(folder)), Path(folder, "packets.npy")
        np.save(saved, packets)
        with _worker(ROOT, saved) as now, _worker(release, saved) as then:
            for name in PIPELINES:
                now_s, then_s = np.min([(now(name), then(name)) for _ in range(REPEATS)], axis=0)
                shares = 100 * now_s / PUSHED_S, 100 * then_s / PUSHED_S
                rows.append(
                    [name, round(now_s / len(packets) * 1e6), *shares, f"{then_s / now_s:.1f}"]
                )
    return rows


def _unpack_release(folder: Path) -> Path:
    """The release's source, with the metadata by which it finds its plugins."""
    command, release = ["git", "archive", RELEASE_COMMIT], folder / "release"
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release, filter="data")
    project = tomllib.loads((release / "pyproject.toml").read_text("utf-8"))["project"]
    entries = (f"{name} = {module}" for name, module in project["entry-points"]["flowecg"].items())
    (metadata := release / f"flowecg-{RELEASE}.dist-info").mkdir()
    (metadata / "METADATA").write_text(f"Name: flowecg\nVersion: {RELEASE}\n", "utf-8")
    (metadata / "entry_points.txt").write_text("\n".join(["[flowecg]", *entries]), "utf-8")
    return release


@contextlib.contextmanager
def _worker(source: Path, packets: Path) -> Iterator[Callable[[str], float]]:
    """Gives the processor time of a pipeline, in a process that runs this source."""
    script = Path(__file__).with_name("live_worker.py")
    command = [sys.executable, "-P", str(script), str(packets), str(FS)]
    environment = os.environ | {"PYTHONPATH": f"{source}{os.pathsep}{source / 'plugins'}"}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, text=True
    ) as process:
        answers = process.stdout
        assert answers is not None
        assert Path(answers.readline()).is_relative_to(source)

        def seconds(pipeline: str) -> float:
            print(pipeline, file=process.stdin, flush=True)
            return float(answers.readline())

        yield seconds


def _delays_s(packets: list[Samples]) -> list[float]:
    delays_s: list[float] = []
    with flowecg.stream("beats", fs=FS, unit="mV") as live:
        for count, packet in enumerate(packets, start=1):
            peaks = live.push(packet)["beats"]["sample"]
            delays_s.extend((count * PACKET - peaks[peaks >= LEARNING_S * FS]) / FS)
    return delays_s


def _paced(packets: list[Samples]) -> tuple[float, str]:
    sent_at: list[float] = []
    responses_ms, marks = [], []
    with socket.create_server(("127.0.0.1", 0)) as listener:
        sender = threading.Thread(target=_send, args=(listener, packets, sent_at), daemon=True)
        sender.start()
        port = listener.getsockname()[1]
        source = {"use": "source.tcp", "port": port, "listen": False, "timeout_s": 0, "fs": FS}
        changes = [Override(f"ecg.{key}", value, key) for key, value in source.items()]
        with Execution(load_pipeline("beats", changes), Context(), None) as execution:
            for _ in execution.read_sources():
                reached = execution.info["input"]["samples"]
                if LEARNING_S * FS <= reached < len(packets) * PACKET:
                    responses_ms.append(1000 * (time.monotonic() - sent_at[reached // PACKET - 1]))
                    marks.append((time.thread_time(), reached / FS))
        sender.join()
    processor_s, signal_s = np.subtract(marks[-1], marks[0])
    return float(100 * processor_s / signal_s), _median_and_longest(responses_ms)


def _send(listener: socket.socket, packets: list[Samples], sent_at: list[float]) -> None:
    texts = ["".join(f"{value:.3f}\n" for value in packet).encode() for packet in packets]
    with listener.accept()[0] as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        began = time.monotonic()
        for count, text in enumerate(texts, start=1):
            time.sleep(max(began + count * PACKET / FS - time.monotonic(), 0.0))
            sent_at.append(time.monotonic())
            connection.sendall(text)


def _median_and_longest(values: list[float]) -> str:
    return f"{np.median(values):.2f}, {max(values):.2f}"
