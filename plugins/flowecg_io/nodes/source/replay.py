"""The node `source.replay`."""

import time
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from flowecg import Signal
from flowecg_io.nodes.source.file import FileSource


class Replay(FileSource, name="source.replay"):
    """Plays any file that `source.file` reads at its own pace, as a device would send it."""

    live = True

    class Settings(FileSource.Settings):
        speed: Annotated[float, Field(ge=0.01, le=1e6)] = 1.0
        """How many times faster than it was recorded."""
        packet_ms: Annotated[float, Field(ge=1, le=60_000)] = 100.0
        """The signal in each packet."""

    def read(self) -> Iterator[Signal]:
        began = time.monotonic()
        for chunk in super().read():
            size = max(round(self.settings.packet_ms / 1000 * chunk.fs), 1)
            for start in range(chunk.start, chunk.end, size):
                packet = chunk.between(start, start + size)
                due = began + packet.end / chunk.fs / self.settings.speed
                if self.context.stop.wait(max(due - time.monotonic(), 0.0)):
                    yield chunk.between(start, start)
                    return
                yield packet
        self.record(ended="the file has been played")
