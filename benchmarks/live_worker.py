"""Run as a script under any release: for each pipeline named on a line, prints a stream's cost."""

import logging
import sys
import time

import numpy as np

import flowecg


def main(path: str, fs: float) -> None:
    logging.disable(logging.WARNING)
    packets = np.load(path)
    print(flowecg.__file__, flush=True)
    for line in sys.stdin:
        began = time.process_time()
        with flowecg.stream(line.strip(), fs=fs, unit="mV") as live:
            for packet in packets:
                live.push(packet)
        print(time.process_time() - began, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
