"""The node `source.stdin`."""

import contextlib
import os
import queue
import sys
import threading

from flowecg import InputError
from flowecg_io.live.base import WAKE_S
from flowecg_io.live.lines import READ_BYTES, LineSource, Packets

_QUEUED_READS = 256


class StdinSource(LineSource, name="source.stdin"):
    """Reads a line of text per sample from standard input, until it ends."""

    def packets(self) -> Packets:
        try:
            descriptor = sys.stdin.fileno()
        except (AttributeError, OSError, ValueError) as error:
            raise InputError("there is no standard input. Pipe the samples in.") from error
        # A thread, since Windows cannot wait on a pipe with a timeout.
        reads: queue.Queue[bytes] = queue.Queue(_QUEUED_READS)
        threading.Thread(target=_pump, args=(descriptor, reads), daemon=True).start()
        while not self.stopped:
            try:
                parts = [reads.get(timeout=WAKE_S)]
            except queue.Empty:
                yield b""
                continue
            size = len(parts[0])
            while parts[-1] and size < READ_BYTES and not reads.empty():
                parts.append(reads.get())
                size += len(parts[-1])
            yield b"".join(parts)
            if not parts[-1]:
                self.record(ended="standard input was closed")
                return


def _pump(descriptor: int, reads: queue.Queue[bytes]) -> None:
    with contextlib.suppress(OSError):
        while data := os.read(descriptor, READ_BYTES):
            reads.put(data)
    reads.put(b"")
