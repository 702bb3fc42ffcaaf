"""Starts the `flowecg` command."""

import gc
import os
import signal

_INTERRUPTED = 130
# Importing numba makes very many objects that all stay; at the default of 700, looking for cycles
# among them takes a fifth of a short run.
_NEW_OBJECTS_PER_COLLECTION = 100_000


def main() -> None:
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    # Nothing needs cleaning up yet, and an interrupted import would print a traceback.
    handler = signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    from flowecg.cli import main as run_command

    signal.signal(signal.SIGINT, handler)
    try:
        run_command()
    finally:
        gc.freeze()  # Spares the collections at exit. Every file is closed by now.


if __name__ == "__main__":
    main()
